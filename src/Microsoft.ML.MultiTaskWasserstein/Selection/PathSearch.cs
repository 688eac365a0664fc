using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// Follows paths of penalties on every fold, a segment at a time. The weak end of a path is its slowest part, and is
/// left out once the held-out error has turned.
/// </summary>
internal static class PathSearch
{
    /// <summary>
    /// The segments of a path that are tried whatever their errors, since a path may start with a bump.
    /// </summary>
    private const int CertainSegments = 3;

    /// <summary>Every candidate that was tried, path by path.</summary>
    /// <param name="folds">Runs the fits.</param>
    /// <param name="paths">The candidates.</param>
    /// <param name="segments">Into how many segments each path is cut; 1 to try every candidate.</param>
    /// <param name="onProgress">Receives the fits done or skipped, and their total.</param>
    public static ScoredCandidate[] Run(
        FoldScheduler folds,
        MultiTaskPenalties[][] paths,
        int segments,
        Action<int, int> onProgress
    )
    {
        var error = new HeldOutError(folds.Splits);
        PathState[] all = Array.ConvertAll(paths, path => new PathState(path));
        PathState[] open = all;
        int total = folds.Splits.Length * paths.Sum(path => path.Length);
        int done = 0;
        onProgress(0, total);
        for (int reached = folds.PreparesOnce ? segments : CertainSegments; open.Length > 0; reached++)
        {
            MultiTaskPenalties[][] next = Array.ConvertAll(open, path => path.NextSegment(reached, segments));
            SegmentResult[][] results = folds.Run(
                next,
                (index, fold) => open[index].Ends?[fold],
                keepScores: false,
                () => onProgress(++done, total)
            );
            for (int index = 0; index < open.Length; index++)
            {
                open[index].Ends = Array.ConvertAll(results[index], result => result.End);
                open[index]
                    .Scored.AddRange(
                        next[index]
                            .Select(
                                (penalties, point) =>
                                    error.Summarize(
                                        penalties,
                                        Array.ConvertAll(results[index], result => result.Scores[point])
                                    )
                            )
                    );
            }

            open = [.. open.Where((path, index) => path.Left > 0 && path.IsPromising(next[index].Length))];
            done = total - (folds.Splits.Length * open.Sum(path => path.Left));
            onProgress(done, total);
        }

        return [.. all.SelectMany(path => path.Scored)];
    }

    private sealed class PathState(MultiTaskPenalties[] candidates)
    {
        public List<ScoredCandidate> Scored { get; } = [];

        /// <summary>For each fold, the solution at the last candidate scored.</summary>
        public Solution?[]? Ends { get; set; }

        public int Left => candidates.Length - Scored.Count;

        /// <summary>
        /// The candidates from the last one scored to the end of a segment, and at least two if there are that many.
        /// </summary>
        public MultiTaskPenalties[] NextSegment(int reached, int segments)
        {
            int end = ((candidates.Length * reached) + segments - 1) / segments;
            return [.. candidates.Skip(Scored.Count).Take(Math.Max(2, end - Scored.Count))];
        }

        /// <summary>
        /// False once the error is clearly past its minimum, or has fallen and then levelled off over the latest
        /// candidates.
        /// </summary>
        public bool IsPromising(int latest)
        {
            double[] errors = [.. Scored.Select(candidate => candidate.MeanSquaredError)];
            double best = errors.Min();
            double before = errors[..Math.Max(1, errors.Length - latest)].Min();
            bool hasTurned = !(errors[^1] <= 1.01 * best);
            bool isFalling = best < 0.999 * before;
            bool hasNotBegun = best > 0.99 * errors[0];
            return !hasTurned && (isFalling || hasNotBegun);
        }
    }
}
