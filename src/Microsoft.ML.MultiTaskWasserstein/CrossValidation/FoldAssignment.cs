using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.CrossValidation;

/// <summary>
/// Spreads units of rows evenly over the folds, task by task. Each task starts at the fold where the last one stopped,
/// so folds stay equal in size, and a task with a single unit is held out whole.
/// </summary>
internal sealed class FoldAssignment
{
    private const int Mixed = -1;

    private readonly int[] _tasks;
    private readonly int[]? _classes;
    private readonly int _count;
    private readonly int _seed;
    private readonly bool _shareADesign;

    /// <inheritdoc cref="Folds.Assign"/>
    public FoldAssignment(Dataset data, int[]? classes, int count, int seed)
    {
        _tasks = new int[data.Weights.Length];
        for (int task = 0; task < data.Tasks.Length; task++)
        {
            Array.ForEach(data.Tasks[task].Rows, row => _tasks[row] = task);
        }

        _classes = classes;
        _count = count;
        _seed = seed;
        _shareADesign = data.Tasks is [{ Rows.Length: > 1 }, _, ..] && data.CountMatrices() == 1;
    }

    /// <summary>The fold of each unit, or −1 for one that holds all rows of its class.</summary>
    public int[] Of(int[][] units)
    {
        int[] tasks = CommonValues(units, _tasks);
        int[] classes = _classes is null ? new int[units.Length] : CommonValues(units, _classes);
        bool byClass = IsBalanced(tasks, classes);
        HashSet<int> inOneUnit =
        [
            .. units
                .SelectMany(rows => rows.Select(row => _classes?[row] ?? 0).Distinct())
                .GroupBy(label => label)
                .Where(same => same.Count() == 1)
                .Select(same => same.Key),
        ];

        IGrouping<int, int>[] byTask = [.. Enumerable.Range(0, units.Length).GroupBy(unit => tasks[unit])];
        new Random(_seed).Shuffle(byTask);
        var random = new Random(_seed);
        int[] folds = new int[units.Length];
        int next = 0;
        foreach (IGrouping<int, int> task in byTask)
        {
            // Tasks with the same rows hold out the same ones, and so go on sharing their design.
            (random, next) = _shareADesign && task.Count() > 1 ? (new(_seed), 0) : (random, next);
            foreach (
                int[] stratum in task.GroupBy(unit => byClass ? classes[unit] : 0, (_, members) => members.ToArray())
            )
            {
                random.Shuffle(stratum);
                Array.ForEach(stratum, unit => folds[unit] = inOneUnit.Contains(classes[unit]) ? -1 : next++ % _count);
            }
        }

        return folds;
    }

    private static int[] CommonValues(int[][] units, int[] ofRows) =>
        Array.ConvertAll(units, rows =>
            Array.TrueForAll(rows, row => ofRows[row] == ofRows[rows[0]]) ? ofRows[rows[0]] : Mixed
        );

    /// <summary>
    /// Whether the tasks' classes are balanced by design: Pearson's χ² is under half of what chance gives. Only then is
    /// each class spread evenly within a task. Otherwise a task's training rows would betray its held-out labels.
    /// </summary>
    private static bool IsBalanced(int[] tasks, int[] classes)
    {
        static Dictionary<T, int> Tally<T>(IEnumerable<T> values)
            where T : notnull => values.GroupBy(value => value).ToDictionary(same => same.Key, same => same.Count());

        (Dictionary<int, int> ofTask, Dictionary<int, int> ofClass) = (Tally(tasks), Tally(classes));
        double ratios = Tally(tasks.Zip(classes))
            .Sum(cell => (double)cell.Value * cell.Value / ofTask[cell.Key.First] / ofClass[cell.Key.Second]);
        int freedom = (ofTask.Count - 1) * (ofClass.Count - 1);
        return freedom == 0 || tasks.Length * (ratios - 1) < freedom / 2.0;
    }
}
