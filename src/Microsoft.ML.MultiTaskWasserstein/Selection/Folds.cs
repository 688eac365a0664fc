using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// A deal of rows to folds, within each task or class. It depends on the seed and on the rows' values, not on their
/// order or units. Rows that would give each other away stay together, as one unit: those with the same sampling key,
/// or else equal rows.
/// </summary>
/// <param name="Data">The rows, with equal ones merged into one of their total weight.</param>
/// <param name="FoldOfRow">
/// Each row's fold from 0, or −1 if it is never held out because its unit is all that its group has.
/// </param>
/// <param name="UnitOfRow">Each row's unit, numbered from 0.</param>
/// <param name="PlaceOfRow">Where the row's unit comes in its shuffled group, from 0 to under 1.</param>
internal sealed record Folds(Dataset Data, int[] FoldOfRow, int[] UnitOfRow, double[] PlaceOfRow)
{
    /// <summary>
    /// With fewer distinct rows than this for each fold, holding one out would leave a hole in what is known.
    /// </summary>
    private const int FewestDistinctRows = 4;

    /// <summary>0 if no task or class has two units.</summary>
    public int Count => FoldOfRow.Max() + 1;

    /// <param name="data">The rows.</param>
    /// <param name="groups">For each row, its task or class.</param>
    /// <param name="keys">For each row, its sampling key or 0 if it has none; null if there are no keys.</param>
    /// <param name="count">The most folds.</param>
    /// <param name="seed">Seeds the shuffle.</param>
    public static Folds Deal(Dataset data, int[] groups, uint[]? keys, int count, int seed)
    {
        var order = new RowOrder(data, groups);
        int[][] units = keys is null
            ? Array.ConvertAll(order.Rows, row => new[] { row })
            : [.. order.Rows.GroupBy(row => keys[row] == 0 ? -1L - row : keys[row]).Select(rows => rows.ToArray())];
        if (keys is null && order.Copies() is { } copies && copies.Length >= FewestDistinctRows * count)
        {
            (data, units) = (data.Merge(copies), Array.ConvertAll(copies, rows => rows[..1]));
        }

        // Each group is shuffled alike, so tasks that share a design hold out the same rows and go on sharing it.
        // The deal of classes runs on from one to the next, which evens out the folds when classes are small.
        bool runsOn = keys is not null || order.IsOneDesign;
        var folds = new Folds(
            data,
            [.. Enumerable.Repeat(-1, groups.Length)],
            new int[groups.Length],
            new double[groups.Length]
        );
        int next = 0;
        int unit = 0;
        foreach (int[][] group in Stratify(units, groups))
        {
            new Random(seed).Shuffle(group);
            next = runsOn ? next : 0;
            for (int place = 0; place < group.Length; place++, unit++)
            {
                int fold = group.Length > 1 ? next++ % count : -1;
                foreach (int row in group[place])
                {
                    (folds.FoldOfRow[row], folds.UnitOfRow[row], folds.PlaceOfRow[row]) = (
                        fold,
                        unit,
                        (double)place / group.Length
                    );
                }
            }
        }

        return folds;
    }

    /// <summary>About a given share of each task's or class's rows, and at least one.</summary>
    public Dataset Sample(double share) => share >= 1 ? Data : Data.Keeping(row => PlaceOfRow[row] < share).Compacted();

    /// <summary>Units that span several groups form a group of their own.</summary>
    private static IEnumerable<int[][]> Stratify(int[][] units, int[] groups) =>
        units
            .GroupBy(rows => Array.TrueForAll(rows, row => groups[row] == groups[rows[0]]) ? groups[rows[0]] : -1)
            .Select(members => members.ToArray());
}
