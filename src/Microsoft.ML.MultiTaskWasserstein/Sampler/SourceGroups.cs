using Microsoft.ML.MultiTaskWasserstein.Geometry;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// Sorts the sources of all draws into <see cref="SourceGroup"/>s. In each task, the commonest place takes the most
/// similar source from each draw, and so on with those that are left. Then the tasks' sources that are mostly in the
/// same slot are joined.
/// </summary>
internal static class SourceGroups
{
    /// <summary>Sources that are in a smaller fraction of the draws are not listed.</summary>
    private const double LeastProbability = 0.05;

    /// <summary>A place that is in a smaller fraction of the draws starts no source.</summary>
    private const double LeastSeed = 0.005;

    /// <summary>
    /// Two places hold the same source if their fields are this alike, which is a correlation of ½, or they are near
    /// neighbours.
    /// </summary>
    private const double Alike = 0.25;

    /// <summary>A neighbour of a rank is as similar as a likeness of <c>exp(−rank / this)</c>.</summary>
    private const double NearRanks = 16;

    /// <summary>The likeliest comes first.</summary>
    public static SourceGroup[] Of(SourceProblem problem, Draw[] draws)
    {
        static int Count(int[] slots) => slots.Count(slot => slot >= 0);
        List<(int Task, int[] Slots)> left =
        [
            .. problem
                .Tasks.SelectMany((_, task) => InTask(problem, draws, task).Select(slots => (task, slots)))
                .OrderByDescending(entry => Count(entry.slots)),
        ];
        int[] nowhere = Array.ConvertAll(draws, _ => -1);
        List<SourceGroup> groups = [];
        while (left is [var seed, ..])
        {
            int[][] members = Array.ConvertAll(problem.Tasks, _ => nowhere);
            int Shared(int[] slots) => slots.Where((slot, draw) => slot >= 0 && slot == seed.Slots[draw]).Count();
            foreach ((int task, int[] slots) in left.OrderByDescending(entry => Shared(entry.Slots)).ToArray())
            {
                if (members[task] == nowhere && 2 * Shared(slots) >= Count(slots))
                {
                    members[task] = slots;
                    left.Remove((task, slots));
                }
            }

            groups.Add(new(members));
        }

        groups.RemoveAll(group => group.Probability < LeastProbability);
        return [.. groups.OrderByDescending(group => group.Probability)];
    }

    /// <summary>For each of a task's sources, its slot in each draw or −1.</summary>
    private static IEnumerable<int[]> InTask(SourceProblem problem, Draw[] draws, int task)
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
            Dictionary<int, double> similar = counts
                .Keys.Select(place => (place, Similarity: Similarity(problem, task, seed, place)))
                .Where(entry => entry.Similarity >= Alike)
                .ToDictionary();
            int Take(int[] ofDraw)
            {
                int slot = Enumerable
                    .Range(0, ofDraw.Length)
                    .Where(slot => similar.ContainsKey(ofDraw[slot]))
                    .DefaultIfEmpty(-1)
                    .MaxBy(slot => slot < 0 ? 0 : similar[ofDraw[slot]]);
                if (slot >= 0)
                {
                    counts[ofDraw[slot]]--;
                    ofDraw[slot] = Source.Absent;
                }

                return slot;
            }

            yield return Array.ConvertAll(places, Take);
        }
    }

    private static double Similarity(SourceProblem problem, int task, int seed, int place)
    {
        Neighborhood near = problem.Prior.Neighborhoods[seed];
        int index = Array.IndexOf(near.Features, place);
        return Math.Max(
            problem.Tasks[task].Columns.Likeness(seed, place),
            index < 0 ? 0 : Math.Exp(-near.Ranks[index] / NearRanks)
        );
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
