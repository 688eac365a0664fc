using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Families;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// Follows paths of penalties on the folds, a segment at a time. The weak end of a path is its slowest part, so one
/// rule ends it: a path goes on only while its held-out error is falling, or a <see cref="HiddenSignal"/> is left.
/// </summary>
/// <param name="folds">Runs the fits.</param>
/// <param name="error">Scores them.</param>
internal sealed class PathSearch(FoldScheduler folds, HeldOutError error)
{
    /// <summary>
    /// A path may start with a bump, so it starts with this many segments at once, or one fewer beside a rival.
    /// </summary>
    private const int FirstSegments = 3;

    /// <summary>The most segments beyond a path's planned end: twelve powers of ten.</summary>
    private const int MostExtraSegments = 24;

    /// <summary>An error this far below a path's first is as good as 0.</summary>
    private const double Perfect = 1e-5;

    /// <summary>An output leaves the common strength if its own best is this many standard errors ahead.</summary>
    private const double ClearlyBetter = 1.5;

    /// <summary>Every candidate that has been scored.</summary>
    public List<ScoredCandidate> Table { get; } = [];

    /// <summary>Whether any path was still improving when it could be extended no further.</summary>
    public bool RanOut { get; private set; }

    /// <summary>The best candidate of all the paths, with its held-out scores and the index of its path.</summary>
    public PathResult Follow(params PenaltyPath[] paths) => Follow(paths, rival: null);

    /// <inheritdoc cref="Follow(PenaltyPath[])"/>
    /// <param name="paths">The candidates.</param>
    /// <param name="rival">
    /// The error of another model. A path that is behind it must gain as much as it is behind.
    /// </param>
    public PathResult Follow(PenaltyPath[] paths, double? rival)
    {
        (PathState[] all, PathResult best) = Walk(paths, rival);
        return WithOwnStrengths(all[best.Path], best);
    }

    /// <summary>The best candidate of each path. Their fits share batches.</summary>
    public PathResult[] FollowEach(PenaltyPath[] paths) =>
        Array.ConvertAll(Walk(paths, rival: null).All, path => WithOwnStrengths(path, path.Best! with { Path = 0 }));

    public static PathResult Better(PathResult? first, PathResult second) =>
        first is not null && ReferenceEquals(ScoredCandidate.Best([first.Best, second.Best]), first.Best)
            ? first
            : second;

    private (PathState[] All, PathResult Best) Walk(PenaltyPath[] paths, double? rival)
    {
        PathState[] all = Array.ConvertAll(paths, path => new PathState(path));
        bool isWhole = folds.PreparesOnce(paths[0].Candidates[0]);
        PathResult? best = null;
        for (PathState[] open = all; open.Length > 0;)
        {
            MultiTaskPenalties[][] next = Array.ConvertAll(open, path =>
                path.NextSegment(isWhole, rival is null ? FirstSegments : FirstSegments - 1)
            );
            SegmentResult[][] results = folds.Run(next, (index, batch) => open[index].Last?[batch].End);
            for (int index = 0; index < open.Length; index++)
            {
                PathState path = open[index];
                path.Last = Array.ConvertAll(results[index], result => result with { Scores = [] });
                path.Earlier = Math.Max(1, path.Scored.Count);
                foreach (
                    (MultiTaskPenalties setting, HeldOutScores scores) in next[index]
                        .Zip(FoldScheduler.ByCandidate(results[index]))
                )
                {
                    path.Scored.Add(error.Summarize(setting, scores));
                    var result = new PathResult(path.Scored[^1], scores, Array.IndexOf(all, path));
                    (best, path.Best) = (Better(best, result), Better(path.Best, result));
                }
            }

            open = Array.FindAll(open, path =>
                IsCatchingUp(path, rival) && GoesOn(path, isBest: path == all[best!.Path])
            );
        }

        Table.AddRange(all.SelectMany(path => path.Scored));
        return (all, best!);
    }

    /// <summary>Whether one more segment that gains as much as the last would take a path past its rival.</summary>
    private static bool IsCatchingUp(PathState path, double? rival)
    {
        double last = path.Scored[^1].Error;
        double gain = path.Scored[^Math.Min(path.Scored.Count, 1 + (path.Path.SegmentLength ?? 0))].Error - last;
        return rival is null || last - Math.Max(0, gain) < rival;
    }

    private bool GoesOn(PathState state, bool isBest)
    {
        (PenaltyPath path, List<ScoredCandidate> scored) = (state.Path, state.Scored);
        if (path.SegmentLength is not int length || scored.Min(own => own.Error) <= Perfect * scored[0].Error)
        {
            return false;
        }

        // The last point must have gained on all earlier segments, and not have turned up again within its own.
        bool IsFalling(int? target) =>
            scored[^1].ErrorOf(target)
            < Math.Min(
                (1 - path.LeastGain) * scored.Take(state.Earlier).Min(own => own.ErrorOf(target)),
                (1 + path.LeastGain) * scored.Min(own => own.ErrorOf(target))
            );

        bool isFalling = path.ByOutput is null
            ? IsFalling(null)
            : Enumerable.Range(0, scored[0].Targets).Any(target => IsFalling(target));
        bool leavesSignal = 2 * state.Last!.Sum(result => result.SignalsLeft) > folds.Count;
        int beyond = scored.Count - path.Candidates.Length;
        if (beyond < 0)
        {
            return isFalling || leavesSignal;
        }

        bool wantsMore = path.IsOpenEnded && (leavesSignal || (isFalling && isBest));
        RanOut |= wantsMore && beyond >= MostExtraSegments * length;
        return wantsMore && beyond < MostExtraSegments * length;
    }

    /// <summary>
    /// Where a model does not tie its outputs, each takes a strength of its own if that is clearly better.
    /// </summary>
    private PathResult WithOwnStrengths(PathState path, PathResult common)
    {
        if (path.Path.ByOutput is not { } combine)
        {
            return common;
        }

        MultiTaskPenalties ChoiceOf(int target) =>
            ScoredCandidate.Best(path.Scored, target) is var own
            && common.Best.StandardErrorsBehind(own, target) > ClearlyBetter
                ? own.Penalties
                : common.Best.Penalties;

        MultiTaskPenalties[] choices = [.. Enumerable.Range(0, common.Best.Targets).Select(ChoiceOf)];
        if (choices.All(own => ReferenceEquals(own, common.Best.Penalties)))
        {
            return common;
        }

        MultiTaskPenalties combined = combine(common.Best.Penalties, choices);
        return Better(common, Follow(new PenaltyPath(path.Path.Name, [combined])) with { Path = common.Path });
    }

    private sealed class PathState(PenaltyPath path)
    {
        public PenaltyPath Path => path;

        public List<ScoredCandidate> Scored { get; } = [];

        /// <summary>
        /// How many candidates came before the last segment. A first segment is compared with its own start.
        /// </summary>
        public int Earlier { get; set; }

        public PathResult? Best { get; set; }

        /// <summary>How that segment ended on each batch of folds.</summary>
        public SegmentResult[]? Last { get; set; }

        public MultiTaskPenalties[] NextSegment(bool isWhole, int firstSegments)
        {
            int done = Scored.Count;
            if (path.SegmentLength is not int length || (isWhole && done == 0))
            {
                return path.Candidates;
            }

            if (done < path.Candidates.Length)
            {
                // A last segment of one point would show no gain, so it joins the one before.
                int end = done + (length * (done == 0 ? firstSegments : 1));
                return path.Candidates[done..(end + 1 >= path.Candidates.Length ? ^0 : end)];
            }

            List<MultiTaskPenalties> further = [Scored[^2].Penalties, Scored[^1].Penalties];
            while (further.Count < length + 2)
            {
                further.Add(further[^1].ContinuedFrom(further[^2]));
            }

            return [.. further.Skip(2)];
        }
    }
}

/// <summary>The best candidate of some paths.</summary>
/// <param name="Best">Its setting and its error.</param>
/// <param name="Scores">Its scores on the held-out rows.</param>
/// <param name="Path">The index of its path.</param>
internal sealed record PathResult(ScoredCandidate Best, HeldOutScores Scores, int Path);
