using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers;

/// <summary>
/// Minimises <c>loss(Xθ) + penalty(θ)</c> on one <see cref="Problem"/>, and may keep work from one solve for the next.
/// </summary>
/// <typeparam name="TPenalty">The penalties that the solver takes.</typeparam>
internal interface ISolver<in TPenalty> : IDisposable
{
    /// <param name="start">
    /// This solver's solution of a neighbouring objective, or null. It changes only the time taken.
    /// </param>
    /// <param name="control">When to stop.</param>
    Solution Solve(LossTerm loss, TPenalty penalty, Solution? start, SolveControl control);
}

/// <summary>A solver that can also certify a point that it did not find itself.</summary>
/// <typeparam name="TPenalty">The penalties that the solver takes.</typeparam>
internal interface IConvexSolver<in TPenalty> : ISolver<TPenalty>
{
    /// <summary>
    /// A value that the objective cannot go below: that of the dual problem at <paramref name="dual"/>, or at a
    /// feasible point that is no longer in any response.
    /// </summary>
    /// <param name="dual">The dual point, response by response.</param>
    /// <param name="near">A solution that the dual point nearly certifies.</param>
    double LowerBound(LossTerm loss, TPenalty penalty, double[] dual, Solution near);
}
