namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>Minimises objectives on one <see cref="Problem"/>, and may keep work from one solve for the next.</summary>
internal interface ISolver : IDisposable
{
    /// <param name="objective">What to minimise.</param>
    /// <param name="start">This solver's solution of a neighbouring objective, or null. It changes only the time taken.</param>
    /// <param name="control">When to stop.</param>
    Solution Solve(Objective objective, Solution? start, SolveControl control);
}
