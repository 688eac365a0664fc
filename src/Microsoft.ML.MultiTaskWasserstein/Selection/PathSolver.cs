namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>Fits a model at one setting of the penalties after another, each from the solution before.</summary>
internal sealed class PathSolver(Problem problem, ModelSpecification model) : IDisposable
{
    private readonly ISolver _solver = model.Family.CreateSolver(problem, model);
    private readonly double[]? _factors = model.FactorsFor(problem);

    /// <summary>The solution that the next fit starts from.</summary>
    public Solution? Last { get; set; }

    public Solution Solve(MultiTaskPenalties penalties, SolveControl control)
    {
        var objective = new Objective
        {
            L1 = penalties.L1Regularization ?? penalties.MultiLevelRegularization,
            L1Factors = _factors,
            Group = penalties.GroupRegularization,
            Transport = penalties.TransportRegularization ?? 0,
            Entropy = penalties.EntropyRegularization ?? 0,
            Marginal = penalties.MarginalRegularization ?? 0,
            WeightUnit = penalties.WeightUnit ?? 1,
        };
        Solution solution = _solver.Solve(objective, Last, control);
        Last = double.IsFinite(solution.Value) ? solution : null;
        return solution;
    }

    public void Dispose() => _solver.Dispose();
}
