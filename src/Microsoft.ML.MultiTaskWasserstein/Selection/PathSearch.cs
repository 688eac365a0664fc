using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Families;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// Follows paths of penalties on the folds, a segment at a time. The weak end of a path is its slowest part, so one
/// rule ends it: a path goes on only while its held-out error is falling, or a <see cref="HiddenSignal"/> is left.
/// </summary>
/// <param name="folds">Runs the fits.</param>
/// <param name="table">Scores them, and takes the rows of each path that has ended.</param>
internal sealed class PathSearch(FoldScheduler folds, ScoreTable table)
{
    /// <summary>
    /// A path may start with a bump, so it starts with this many segments at once. Beside a rival that is one fewer, or
    /// only one if the path starts inside.
    /// </summary>
    private const int FirstSegments = 3;

    /// <summary>The most segments beyond a path's planned end: twelve powers of ten.</summary>
    private const int MostExtraSegments = 24;

    /// <summary>The most steps in a <see cref="Direction"/>.</summary>
    private const int MostSteps = 3;

    /// <summary>The fraction of the held-out error that a segment must gain for its path to go on.</summary>
    private const double LeastGain = 0.005;

    /// <summary>An error this far below a path's first is as good as 0.</summary>
    private const double Perfect = 1e-5;

    /// <summary>An output leaves the common strength if its own best is this many standard errors ahead.</summary>
    private const double ClearlyBetter = 1.5;

    /// <summary>
    /// Of the hundreds of strengths that a blend compares, none is so many standard errors ahead by chance.
    /// </summary>
    private const double BeyondChance = 4;

    /// <summary>Whether any path was still improving when it could be extended no further.</summary>
    public bool RanOut { get; private set; }

    /// <summary>The best candidate of all the paths.</summary>
    /// <param name="meter">Counts the work, and may stop it.</param>
    /// <param name="rival">
    /// The error of another model. A path that is behind it must gain as much as it is behind, or leave a signal in
    /// most responses.
    /// </param>
    /// <param name="near">An earlier result whose fits on the folds these paths may start from.</param>
    public PathResult Follow(
        SearchPath<Candidate>[] paths,
        WorkMeter? meter = null,
        double? rival = null,
        PathResult? near = null
    )
    {
        PathState[] all = Array.ConvertAll(paths, path => new PathState(path) { Last = near?.Ends });
        int FirstSegmentsOf(SearchPath<Candidate> path) =>
            rival is null ? FirstSegments : path.StartsInside ? 1 : FirstSegments - 1;

        PathResult? best = null;
        for (PathState[] open = all; open.Length > 0;)
        {
            Candidate[][] next = Array.ConvertAll(open, path => path.NextSegment(FirstSegmentsOf(path.Path)));
            SegmentResult[][] results = folds.Run(next, (index, fold) => open[index].Last?[fold].End, meter);
            foreach ((PathState path, Candidate[] segment, SegmentResult[] byJob) in open.Zip(next, results))
            {
                path.Last = Array.ConvertAll(byJob, result => result with { Scores = [] });
                path.Earlier = Math.Max(1, path.Scored.Count);
                foreach ((Candidate candidate, HeldOutScores scores) in segment.Zip(FoldScheduler.ByCandidate(byJob)))
                {
                    path.Scored.Add(table.Score(path.Path.Name, candidate, scores));
                    best = MayBeChance(path.Scored, best?.Best)
                        ? best
                        : Better(best, new(path.Scored[^1], scores, Array.IndexOf(all, path), path.Last));
                }
            }

            open = Array.FindAll(open, path => GoesOn(path, isBest: path == all[best!.Path], rival));
        }

        table.Rows.AddRange(all.SelectMany(path => path.Scored));
        return WithPerOutputStrengths(all[best!.Path], best, meter);
    }

    /// <summary>
    /// Moves on from a result in the first direction that helps, for as long as each step lowers the error.
    /// </summary>
    /// <param name="start">A sparse model.</param>
    /// <param name="directions">Those of its family.</param>
    /// <param name="follow">Scores a step from the best so far, or returns null if it cannot be afforded.</param>
    public static PathResult Climb(
        PathResult start,
        Direction[] directions,
        Func<PathResult, SearchPath<Candidate>, PathResult?> follow
    )
    {
        PathResult best = start;
        foreach (Direction direction in directions.TakeWhile(_ => best == start))
        {
            for (int step = 0; step < MostSteps; step++)
            {
                var last = (SparseCandidate)best.Best.Candidate;
                Candidate moved = last with { Penalties = direction.Step(last.Penalties) };
                PathResult? result = follow(best, new(direction.Name, [moved]));
                if (result?.Best is not { Converged: true } next || next.Error > (1 - LeastGain) * best.Best.Error)
                {
                    break;
                }

                best = result;
            }
        }

        return best;
    }

    public static PathResult Better(PathResult? first, PathResult second) =>
        first is not null && ReferenceEquals(ScoredCandidate.Best([first.Best, second.Best]), first.Best)
            ? first
            : second;

    /// <summary>
    /// A ridge's path spans so many powers of ten that its error can dip by chance. So once the error has risen, a
    /// weaker λ takes over only if it is <see cref="BeyondChance"/> ahead or, on rows too few to show that, halves the
    /// error.
    /// </summary>
    private static bool MayBeChance(List<ScoredCandidate> scored, ScoredCandidate? best) =>
        scored[^1] is { Candidate: RidgeCandidate } last
        && best?.Converged == true
        && scored[scored.IndexOf(best)..].Any(row => row.StandardErrorsBehind(best) > 0)
        && best.StandardErrorsBehind(last) < BeyondChance
        && last.Error > best.Error / 2;

    /// <summary>Whether one more segment that gains as much as the last would take a path past its rival.</summary>
    private static bool IsCatchingUp(PathState path, double? rival)
    {
        double last = path.Scored[^1].Error;
        double gain = path.Scored[^Math.Min(path.Scored.Count, 1 + (path.Path.SegmentLength ?? 0))].Error - last;
        return rival is null || last - Math.Max(0, gain) < rival;
    }

    private bool GoesOn(PathState state, bool isBest, double? rival)
    {
        (SearchPath<Candidate> path, List<ScoredCandidate> scored) = (state.Path, state.Scored);
        bool LeavesSignal(double fraction) => 2 * state.Last!.Count(job => job.SignalsLeft > fraction) > folds.Count;
        if (
            path.SegmentLength is not int length
            || scored.Min(row => row.Error) <= Perfect * scored[0].Error
            || !(IsCatchingUp(state, rival) || LeavesSignal(fraction: 0.5))
        )
        {
            return false;
        }

        // The last point must have gained on all earlier segments, and not have turned up again within its own.
        bool IsFalling(int? target) =>
            scored[^1].ErrorOf(target)
            < Math.Min(
                (1 - LeastGain) * scored.Take(state.Earlier).Min(row => row.ErrorOf(target)),
                (1 + LeastGain) * scored.Min(row => row.ErrorOf(target))
            );

        int?[] targets = path.ByOutput is null ? [null] : [.. Enumerable.Range(0, scored[0].Targets).Cast<int?>()];
        bool isFalling = targets.Any(IsFalling);
        bool leavesSignal = LeavesSignal(fraction: 0);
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
    private PathResult WithPerOutputStrengths(PathState path, PathResult common, WorkMeter? meter)
    {
        if (path.Path.ByOutput is not { } combine || common.Best.Targets == 1)
        {
            return common;
        }

        Candidate ChoiceOf(int target) =>
            ScoredCandidate.Best(path.Scored, target) is var row
            && common.Best.StandardErrorsBehind(row, target) > ClearlyBetter
                ? row.Candidate
                : common.Best.Candidate;

        Candidate[] choices = [.. Enumerable.Range(0, common.Best.Targets).Select(ChoiceOf)];
        if (choices.All(choice => ReferenceEquals(choice, common.Best.Candidate)))
        {
            return common;
        }

        Candidate combined = combine(common.Best.Candidate, choices);
        return Better(common, Follow([new(path.Path.Name, [combined])], meter) with { Path = common.Path });
    }

    private sealed class PathState(SearchPath<Candidate> path)
    {
        public SearchPath<Candidate> Path => path;

        public List<ScoredCandidate> Scored { get; } = [];

        /// <summary>
        /// How many candidates came before the last segment. A first segment is compared with its own start.
        /// </summary>
        public int Earlier { get; set; }

        /// <summary>How that segment ended in each job.</summary>
        public SegmentResult[]? Last { get; set; }

        public Candidate[] NextSegment(int firstSegments)
        {
            int done = Scored.Count;
            if (path.SegmentLength is not int length)
            {
                return path.Candidates;
            }

            if (done < path.Candidates.Length)
            {
                // It takes two points to show a gain. One that would be left over by longer segments joins the last.
                int end = Math.Max(2, done + (length * (done == 0 ? firstSegments : 1)));
                return path.Candidates[done..(end + (length > 1 ? 1 : 0) >= path.Candidates.Length ? ^0 : end)];
            }

            // Only a sparse model's path is open-ended.
            List<SparseCandidate> further = [.. Scored[^2..].Select(row => (SparseCandidate)row.Candidate)];
            while (further.Count < length + 2)
            {
                further.Add(
                    further[^1] with
                    {
                        Penalties = further[^1].Penalties.ContinuedFrom(further[^2].Penalties),
                    }
                );
            }

            return [.. further.Skip(2)];
        }
    }
}

/// <summary>The best candidate of some paths.</summary>
/// <param name="Best">Its row of the table.</param>
/// <param name="Scores">Its scores on the held-out rows.</param>
/// <param name="Path">The index of its path.</param>
/// <param name="Ends">How its segment of that path ended in each job.</param>
internal sealed record PathResult(ScoredCandidate Best, HeldOutScores Scores, int Path, SegmentResult[]? Ends = null);
