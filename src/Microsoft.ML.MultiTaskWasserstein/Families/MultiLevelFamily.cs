using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Outer;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>
/// The multi-level Lasso: <c>m Σ_j sqrt(‖θ_·j‖₁)</c>, which is <c>(m/2)(‖C‖₁ + ‖S‖₁)</c> at the best θ = C S.
/// </summary>
internal sealed record MultiLevelFamily : ModelFamily<L1Term>
{
    public override MultiTaskModelKind Kind => MultiTaskModelKind.MultiLevelLasso;

    public override string[] PenaltyNames => [nameof(MultiTaskPenalties.MultiLevelRegularization)];

    public override PenaltyScales Measure(Problem problem, LossTerm loss, CancellationToken cancellation) =>
        PenaltyScales.Measure(problem, loss, roots: new(problem, loss, pooled: true));

    public override MultiTaskPenalties Largest(PenaltyScales scales) =>
        new() { MultiLevelRegularization = scales.Sparsity(1) };

    public override IEnumerable<SearchPath<MultiTaskPenalties>> Paths(
        PenaltyScales scales,
        MultiTaskPenalties given,
        int responses
    ) =>
        [
            scales.Path("multi-level Lasso", perDecade: 6, fraction =>
                new() { MultiLevelRegularization = scales.Sparsity(fraction) }
            ),
        ];

    public override (double[][] Common, double[][] Specific)? Parts(double[][] sparse, SolvedTerm[] terms)
    {
        double[][] sizes = Array.ConvertAll(terms, term =>
            SquareRootPenalty.SumOverResponses(term.Solution.Magnitudes(), sparse.Length)
        );
        double[] common = [.. sparse[0].Select((_, feature) => Math.Sqrt(sizes.Sum(size => size[feature])))];
        double[] SpecificOf(double[] weights) =>
            [.. weights.Zip(common, (weight, factor) => weight == 0 ? 0 : weight / factor)];
        return ([.. Enumerable.Repeat(common, sparse.Length)], Array.ConvertAll(sparse, SpecificOf));
    }

    /// <summary>The term that the solver takes the square roots of.</summary>
    protected override L1Term Decode(MultiTaskPenalties penalties) => new(penalties.MultiLevelRegularization!.Value);

    /// <summary>
    /// The problem has many local minima, so descents begin from a sparse Lasso and from a dense one.
    /// </summary>
    protected override ISolver<L1Term> CreateSolver(Problem problem, LossTerm loss) =>
        new ReweightedSolver<L1Term>(
            new LassoSolver(problem),
            new(problem, loss, pooled: true),
            startMultiples: [0.2, 20]
        );
}
