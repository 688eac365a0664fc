using Microsoft.ML.MultiTaskWasserstein.Datasets;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// Deals rows to folds within each task or class. The deal depends on the seed and on the rows' values, not on their
/// order or units.
/// </summary>
internal static class Folds
{
    /// <summary>
    /// For each row, its fold from 0, or −1 for a row that is never held out because it is all that its group has.
    /// </summary>
    public static int[] Assign(Dataset data, int[] groups, int count, int seed)
    {
        double[] labels = new double[groups.Length];
        foreach (TaskRows task in data.Tasks)
        {
            for (int index = 0; index < task.Rows.Length; index++)
            {
                labels[task.Rows[index]] += task.Labels[index];
            }
        }

        int[] rows = [.. Enumerable.Range(0, groups.Length)];
        Array.Sort(rows, (first, second) =>
            data.Features[first].CompareValues(data.Features[second]) is int order and not 0
                ? order
                : (labels[first], groups[first]).CompareTo((labels[second], groups[second]))
        );

        // Each group is shuffled alike, so tasks that share a design hold out the same rows and go on sharing it.
        // The deal of classes runs on from one to the next, which evens out the folds when classes are small.
        bool oneDesign = data.Tasks.All(task => task.Rows.Length == groups.Length);
        int[] folds = new int[groups.Length];
        int next = 0;
        foreach (int[] group in rows.GroupBy(row => groups[row]).Select(members => members.ToArray()))
        {
            new Random(seed).Shuffle(group);
            next = oneDesign ? next : 0;
            Array.ForEach(group, row => folds[row] = group.Length > 1 ? next++ % count : -1);
        }

        return folds;
    }
}
