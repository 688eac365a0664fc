namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>A solver that can also certify a point that it did not find itself.</summary>
internal interface IConvexSolver : ISolver
{
    /// <summary>A value that the objective cannot go below: the dual at <paramref name="dual"/>, or at a feasible point no longer than it.</summary>
    /// <param name="objective">The objective to bound.</param>
    /// <param name="dual">The dual point, task by task.</param>
    /// <param name="near">A solution that the dual point nearly certifies.</param>
    double LowerBound(Objective objective, double[] dual, Solution near);
}
