using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>The group Lasso: <c>g Σ_j ‖θ_·j‖₂</c>.</summary>
internal sealed record GroupLassoFamily : ModelFamily<GroupTerm>
{
    public override MultiTaskModelKind Kind => MultiTaskModelKind.GroupLasso;

    public override string[] PenaltyNames => [nameof(MultiTaskPenalties.GroupRegularization)];

    public override string[] OptionalPenalties => [nameof(MultiTaskPenalties.L2Regularization)];

    public override MultiTaskPenalties Largest(PenaltyScales scales) => new() { GroupRegularization = scales.Group };

    public override IEnumerable<SearchPath<MultiTaskPenalties>> Paths(
        PenaltyScales scales,
        MultiTaskPenalties given,
        int responses
    ) =>
        [
            scales.Path("group Lasso", perDecade: 12, fraction =>
                new() { GroupRegularization = scales.Group * fraction }
            ),
        ];

    protected override GroupTerm Decode(MultiTaskPenalties penalties) =>
        new(penalties.GroupRegularization!.Value, penalties.L2Regularization ?? 0);

    protected override ISolver<GroupTerm> CreateSolver(Problem problem, LossTerm loss) => new CoordinateSolver(problem);
}
