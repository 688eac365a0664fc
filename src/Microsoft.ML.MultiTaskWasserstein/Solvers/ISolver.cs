using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers;

/// <summary>
/// Minimises <c>loss(Xθ) + penalty(θ)</c> on one <see cref="Problem"/>, and may keep work from one solve for the next.
/// </summary>
/// <typeparam name="TPenalty">The penalties that the solver takes.</typeparam>
internal interface ISolver<in TPenalty> : IDisposable
{
    /// <param name="loss">The loss.</param>
    /// <param name="penalty">The penalty.</param>
    /// <param name="start">
    /// This solver's solution of a neighbouring objective, or null. It changes only the time taken.
    /// </param>
    /// <param name="control">When to stop.</param>
    Solution Solve(LossTerm loss, TPenalty penalty, Solution? start, SolveControl control);
}
