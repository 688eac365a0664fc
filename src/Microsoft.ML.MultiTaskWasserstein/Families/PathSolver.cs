using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>Fits a model at one setting of the penalties after another, each from the solution before.</summary>
internal sealed class PathSolver(Problem problem, ModelSpecification model) : IDisposable
{
    private readonly ISolver<MultiTaskPenalties> _solver = model.Family.OpenSolver(problem, model.Loss);

    /// <summary>The solution that the next fit starts from.</summary>
    public Solution? Last { get; set; }

    public Solution Solve(MultiTaskPenalties penalties, SolveControl control)
    {
        Solution solution = _solver.Solve(model.Loss, penalties, Last, control);
        Last = double.IsFinite(solution.Value) ? solution : null;
        return solution;
    }

    public void Dispose() => _solver.Dispose();
}
