using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>The Lasso: <c>β Σ |θ|</c>.</summary>
internal sealed record LassoFamily(L1Settings L1) : ModelFamily<L1Term>
{
    public override MultiTaskModelKind Kind => MultiTaskModelKind.Lasso;

    public override string[] PenaltyNames => [nameof(MultiTaskPenalties.L1Regularization)];

    public override IEnumerable<(string Name, int Length, string Remedy)> SettingsByFeature => L1.ByFeature;

    public override string[] OptionalPenalties => [nameof(MultiTaskPenalties.L2Regularization)];

    public override bool AcceptsAnyLoss => L1.NoiseFloor is null;

    public override PenaltyScales Measure(Problem problem, LossTerm loss, CancellationToken cancellation) =>
        L1.Measure(problem, loss, cancellation);

    public override MultiTaskPenalties Largest(PenaltyScales scales) => new() { L1Regularization = scales.Sparsity(1) };

    public override IEnumerable<IEnumerable<MultiTaskPenalties>> Paths(
        PenaltyScales scales,
        MultiTaskPenalties given,
        int responses
    ) =>
        [
            scales
                .Fractions(perDecade: 12)
                .Select(fraction => new MultiTaskPenalties { L1Regularization = scales.Sparsity(fraction) }),
        ];

    protected override L1Term Decode(MultiTaskPenalties penalties) => L1.Decode(penalties);

    protected override ISolver<L1Term> CreateSolver(Problem problem, LossTerm loss) =>
        L1.Wrap<L1Term>(new CoordinateSolver(problem), problem, loss);
}
