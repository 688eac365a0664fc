namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// Runs <see cref="FoldJob"/>s, in any order and anywhere. A job's result does not depend on where it ran.
/// </summary>
internal interface IFoldExecutor
{
    /// <summary>The result of each job, in the jobs' order. The first failure stops the rest and is thrown.</summary>
    /// <param name="jobs">Jobs on folds of the same data.</param>
    /// <param name="onFit">To be called after each fit, by one thread at a time.</param>
    /// <param name="cancellation">Stops all jobs.</param>
    SegmentResult[][] Run(IReadOnlyList<FoldJob> jobs, Action onFit, CancellationToken cancellation);
}
