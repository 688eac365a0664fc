using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>The Dirty model: <c>g Σ_j ‖C_·j‖₂ + β ‖S‖₁</c> with θ = C + S.</summary>
internal sealed record DirtyFamily : ModelFamily<DirtyTerm>
{
    public override MultiTaskModelKind Kind => MultiTaskModelKind.DirtyModel;

    public override string[] PenaltyNames =>
        [nameof(MultiTaskPenalties.GroupRegularization), nameof(MultiTaskPenalties.L1Regularization)];

    public override MultiTaskPenalties Largest(PenaltyScales scales) =>
        new() { GroupRegularization = scales.Group, L1Regularization = scales.L1 };

    /// <summary>
    /// Only the triangle β ≤ g ≤ √T β: its edges are the group Lasso and the Lasso, and beyond them nothing changes.
    /// </summary>
    public override IEnumerable<SearchPath<MultiTaskPenalties>> Paths(
        PenaltyScales scales,
        MultiTaskPenalties given,
        int responses
    )
    {
        static MultiTaskPenalties Candidate(double l1, double ratio) =>
            new() { L1Regularization = l1, GroupRegularization = l1 * ratio };
        IEnumerable<double> Ratios(int steps) =>
            Enumerable
                .Range(0, steps + 1)
                .Select(step => Math.Sqrt(Math.Pow(responses, (double)step / steps)))
                .Distinct();
        const string Name = "Dirty model";
        return given switch
        {
            { L1Regularization: double l1 } =>
            [
                new(Name, [.. Ratios(8).Reverse().Select(ratio => Candidate(l1, ratio))]),
            ],
            { GroupRegularization: double group } =>
            [
                new(Name, [.. Ratios(8).Select(ratio => Candidate(group / ratio, ratio))]),
            ],
            _ => Ratios(4)
                .Select(ratio =>
                    scales.Path(Name, perDecade: 6, fraction =>
                        Candidate(fraction * Math.Max(scales.L1, scales.Group / ratio), ratio)
                    )
                ),
        };
    }

    public override (double[][] Common, double[][] Specific)? Parts(double[][] sparse, SolvedTerm[] terms)
    {
        double[][] common = Array.ConvertAll(sparse, weights => new double[weights.Length]);
        foreach ((_, Solution solution, Problem problem, double[]? factors) in terms)
        {
            LinearFit.AddScaled(common, factors, solution.TiedPart is { } tied ? problem.Units.Weights(tied) : null);
        }

        return (common, [.. sparse.Zip(common, (all, tied) => all.Zip(tied, (sum, part) => sum - part).ToArray())]);
    }

    protected override DirtyTerm Decode(MultiTaskPenalties penalties) =>
        new(new(penalties.GroupRegularization!.Value), new(penalties.L1Regularization!.Value));

    protected override ISolver<DirtyTerm> CreateSolver(Problem problem, LossTerm loss) => new CoordinateSolver(problem);
}
