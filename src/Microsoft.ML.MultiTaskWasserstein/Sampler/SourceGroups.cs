using Microsoft.ML.MultiTaskWasserstein.Geometry;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// Sorts the sources of all draws into <see cref="SourceGroup"/>s. In each task, the commonest place takes the most
/// similar source from each draw, and so on with those that are left. So places that are alternatives for one source
/// make one entry. Then the tasks' sources that are mostly in the same slot, or at the same place, are joined.
/// </summary>
internal static class SourceGroups
{
    /// <summary>Sources that are in a smaller fraction of the draws are not listed.</summary>
    private const double LeastProbability = 0.05;

    /// <summary>A place that is in a smaller fraction of the draws starts no source.</summary>
    private const double LeastSeed = 0.005;

    /// <summary>
    /// Two sources are one if the fields that they make have this correlation. Unrelated ones seldom reach half of it.
    /// </summary>
    private const double Alike = 0.25;

    /// <summary>A neighbour of a rank is as similar as a correlation of <c>exp(−rank / this)</c>.</summary>
    private const double NearRanks = 16;

    /// <summary>The likeliest comes first.</summary>
    public static SourceGroup[] Of(SourceProblem problem, Draw[] draws)
    {
        static int Count(int[] slots) => slots.Count(slot => slot >= 0);
        List<(int Task, int Place, int[] Slots)> left =
        [
            .. problem
                .Tasks.SelectMany((_, task) => InTask(problem, draws, task).Select(own => (task, own.Place, own.Slots)))
                .OrderByDescending(entry => Count(entry.Slots)),
        ];
        int[] nowhere = Array.ConvertAll(draws, _ => -1);
        List<SourceGroup> groups = [];
        while (left is [var seed, ..])
        {
            int[][] members = Array.ConvertAll(problem.Tasks, _ => nowhere);
            int Shared(int[] slots) => slots.Where((slot, draw) => slot >= 0 && slot == seed.Slots[draw]).Count();
            foreach (
                (int task, int place, int[] slots) in left.OrderByDescending(entry => Shared(entry.Slots)).ToArray()
            )
            {
                if (members[task] == nowhere && (place == seed.Place || 2 * Shared(slots) >= Count(slots)))
                {
                    members[task] = slots;
                    left.Remove((task, place, slots));
                }
            }

            groups.Add(new(members));
        }

        groups.RemoveAll(group => group.Probability < LeastProbability);
        return [.. groups.OrderByDescending(group => group.Probability)];
    }

    /// <summary>For each of a task's sources, its commonest place, and its slot in each draw or −1.</summary>
    private static IEnumerable<(int Place, int[] Slots)> InTask(SourceProblem problem, Draw[] draws, int task)
    {
        int[][] places = Array.ConvertAll(draws, draw =>
            Array.ConvertAll(draw.State.Slots, source => source?.Places[task] ?? Source.Absent)
        );
        Dictionary<int, int> counts = places
            .SelectMany(ofDraw => ofDraw)
            .Where(place => place != Source.Absent)
            .GroupBy(place => place)
            .ToDictionary(same => same.Key, same => same.Count());
        while (counts.Values.Any(count => count >= LeastSeed * draws.Length))
        {
            int seed = counts.MaxBy(pair => (pair.Value, -pair.Key)).Key;
            Neighborhood near = problem.Prior.Neighborhoods[seed];
            Source[] there =
            [
                .. draws
                    .Zip(places)
                    .SelectMany(draw => draw.First.State.Slots.Where((_, slot) => draw.Second[slot] == seed))!,
            ];
            Func<Source, double> correlation = problem.Tasks[task].Columns.CorrelationWith(there, task);
            double Similarity(Source source) =>
                Math.Max(
                    correlation(source),
                    Array.IndexOf(near.Features, source.Places[task]) is >= 0 and int index
                        ? Math.Exp(-near.Ranks[index] / NearRanks)
                        : 0
                );
            int Take(int[] ofDraw, Draw draw)
            {
                (int best, double most) = (-1, Alike);
                for (int slot = 0; slot < ofDraw.Length; slot++)
                {
                    double similarity =
                        ofDraw[slot] == Source.Absent ? 0
                        : ofDraw[slot] == seed ? 2
                        : Similarity(draw.State.Slots[slot]!);
                    (best, most) = similarity > most ? (slot, similarity) : (best, most);
                }

                if (best >= 0)
                {
                    counts[ofDraw[best]]--;
                    ofDraw[best] = Source.Absent;
                }

                return best;
            }

            yield return (seed, [.. places.Zip(draws, Take)]);
        }
    }
}

/// <summary>One source, found again in different draws, where it may be in any slot and have either sign.</summary>
/// <param name="Slots">For each task and draw, the slot that holds it, or −1.</param>
internal sealed record SourceGroup(int[][] Slots)
{
    /// <summary>The fraction of the draws in which some task has it.</summary>
    public double Probability =>
        Enumerable.Range(0, Slots[0].Length).Average(draw =>
            Array.Exists(Slots, ofTask => ofTask[draw] >= 0) ? 1.0 : 0
        );
}
