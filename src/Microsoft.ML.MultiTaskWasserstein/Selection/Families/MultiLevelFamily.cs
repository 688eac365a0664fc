namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The multi-level Lasso: <c>m Σ_j sqrt(‖θ_·j‖₁)</c>, which is <c>(m/2)(‖C‖₁ + ‖S‖₁)</c> at the best θ = C S.</summary>
internal sealed class MultiLevelFamily : ModelFamily
{
    public override string[] RequiredPenalties => [nameof(MultiTaskPenalties.MultiLevelRegularization)];

    public override MultiTaskPenalties Largest(PenaltyScales scales) => new() { MultiLevelRegularization = scales.Sparsity(1) };

    public override IEnumerable<IEnumerable<MultiTaskPenalties>> Paths(PenaltyScales scales, MultiTaskPenalties given, ModelSpecification model, int tasks) =>
        [scales.Fractions(perDecade: 6).Select(fraction => new MultiTaskPenalties { MultiLevelRegularization = scales.Sparsity(fraction) })];

    /// <summary>The problem has many local minima, so descents begin from a sparse Lasso and from a dense one.</summary>
    public override ISolver CreateSolver(Problem problem, ModelSpecification model) =>
        new ReweightedSolver(new CoordinateSolver(problem), new(problem, pooled: true, noise: null), [0.2, 20]);

    public override (double[][] Common, double[][] Specific)? Parts(Solution solution, PreparedProblem prepared)
    {
        int tasks = prepared.Problem.Tasks, features = prepared.Problem.Features;
        double[] common = [.. SquareRootPenalty.SumOverTasks(solution.Magnitudes, tasks).Select(Math.Sqrt)];
        double[] specific = [.. solution.Weights.Select((weight, index) => weight == 0 ? 0 : weight / common[index % features])];
        return ([.. Enumerable.Repeat(common, tasks)], prepared.ToOriginalUnits(specific));
    }
}
