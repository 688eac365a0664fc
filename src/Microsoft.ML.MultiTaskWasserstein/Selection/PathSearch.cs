using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// Follows paths of penalties on every fold, a segment at a time. The weak end of a path is its slowest part, and is
/// left out once the held-out error has turned. A path whose error is still falling at its end is extended.
/// </summary>
/// <param name="folds">Runs the fits.</param>
/// <param name="error">Scores them.</param>
/// <param name="counter">Counts them.</param>
/// <param name="extends">Whether a path may go beyond its planned end.</param>
internal sealed class PathSearch(FoldScheduler folds, HeldOutError error, FitCounter counter, bool extends = true)
{
    /// <summary>
    /// The segments of a path that are tried whatever their errors, since a path may start with a bump.
    /// </summary>
    private const int CertainSegments = 3;

    /// <summary>
    /// The most that a path is extended by, in segments of half a power of ten, to reach a <see cref="HiddenSignal"/>.
    /// </summary>
    private const int MostExtraSegments = 24;

    /// <summary>
    /// The same for an error that merely keeps falling, where each segment is much slower than the one before.
    /// </summary>
    private const int MostFallingSegments = 4;

    /// <summary>An error this far below a path's first is as good as 0.</summary>
    private const double Perfect = 1e-5;

    /// <summary>Whether any path was still improving when it could be extended no further.</summary>
    public bool RanOut { get; private set; }

    /// <summary>For each path, every candidate that was tried.</summary>
    /// <param name="paths">The candidates.</param>
    /// <param name="segments">Into how many segments each path is cut; 1 to try exactly the candidates given.</param>
    public ScoredCandidate[][] Follow(MultiTaskPenalties[][] paths, int segments)
    {
        PathState[] all = Array.ConvertAll(paths, path => new PathState(path, segments));
        PathState[] open = all;
        counter.Expect(folds.Splits.Length * paths.Sum(path => path.Length));
        for (
            int reached = folds.PreparesOnce(paths[0][0]) ? segments : Math.Min(segments, CertainSegments);
            open.Length > 0;
            reached++
        )
        {
            MultiTaskPenalties[][] next = Array.ConvertAll(open, path => path.NextSegment(reached));
            SegmentResult[][] results = folds.Run(
                next,
                (index, fold) => open[index].Ends?[fold],
                error.SummingInJobs,
                counter.Count
            );
            for (int index = 0; index < open.Length; index++)
            {
                open[index].Ends = Array.ConvertAll(results[index], result => result.End);
                open[index]
                    .Scored.AddRange(next[index].Zip(FoldScheduler.ByCandidate(results[index]), error.Summarize));
            }

            bool mayExtend = reached < segments + MostExtraSegments;
            double lowest = all.Min(path => path.Scored.Min(candidate => candidate.Error));
            open =
            [
                .. open.Where(
                    (path, index) =>
                        segments > 1
                        && GoesOn(
                            path,
                            next[index].Length,
                            2 * results[index].Count(result => result.LeavesSignal) > folds.Splits.Length,
                            mayExtend,
                            lowest
                        )
                ),
            ];
        }

        return Array.ConvertAll(all, path => path.Scored.ToArray());
    }

    private bool GoesOn(PathState path, int latest, bool leavesSignal, bool mayExtend, double lowestOfAll)
    {
        double[] errors = [.. path.Scored.Select(candidate => candidate.Error)];
        double best = errors.Min();
        double before = errors[..Math.Max(1, errors.Length - latest)].Min();
        bool hasRoom = best > Perfect * errors[0];
        bool hasTurned = !(errors[^1] <= 1.01 * best);
        if (path.Left > 0)
        {
            bool hasNotBegun = best > 0.99 * errors[0];
            bool goesOn = (leavesSignal && hasRoom) || (!hasTurned && (best < 0.999 * before || hasNotBegun));
            counter.Skip(goesOn ? 0 : folds.Splits.Length * path.Left);
            return goesOn;
        }

        path.FallingSegments = leavesSignal ? 0 : path.FallingSegments + 1;
        mayExtend &= path.FallingSegments <= MostFallingSegments;
        bool isFalling =
            errors[^1] == best && best < 0.98 * errors[^Math.Min(errors.Length, path.SegmentLength + 1)];

        // On a large geometry, one segment beyond the end takes as long as the whole path before it.
        bool isWorthIt =
            best == lowestOfAll || folds.Model.Family.Geometry is not { Count: > WassersteinFamily.ManyFeatures };
        bool wantsMore = extends && errors.Length > 1 && hasRoom && (leavesSignal || (isFalling && isWorthIt));
        RanOut |= wantsMore && !mayExtend;
        if (wantsMore && mayExtend)
        {
            path.Extend();
            counter.Expect(folds.Splits.Length * path.Left);
        }

        return path.Left > 0;
    }

    private sealed class PathState(MultiTaskPenalties[] planned, int segments)
    {
        private readonly List<MultiTaskPenalties> _candidates = [.. planned];

        public List<ScoredCandidate> Scored { get; } = [];

        /// <summary>For each fold, the solution at the last candidate scored.</summary>
        public Solution?[]? Ends { get; set; }

        /// <summary>The extensions asked for since the last that a hidden signal called for.</summary>
        public int FallingSegments { get; set; }

        public int Left => _candidates.Count - Scored.Count;

        public int SegmentLength => Math.Max(2, planned.Length / segments);

        /// <summary>
        /// The candidates from the last one scored to the end of a segment, and at least two if there are that many.
        /// </summary>
        public MultiTaskPenalties[] NextSegment(int reached)
        {
            int end =
                Scored.Count >= planned.Length
                    ? _candidates.Count
                    : ((planned.Length * reached) + segments - 1) / segments;
            return [.. _candidates.Skip(Scored.Count).Take(Math.Max(2, end - Scored.Count))];
        }

        public void Extend()
        {
            for (int count = 0; count < SegmentLength; count++)
            {
                _candidates.Add(_candidates[^1].ContinuedFrom(_candidates[^2]));
            }
        }
    }
}
