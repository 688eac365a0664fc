using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// Rows sorted by their features, then by their labels and groups, which puts equal rows side by side.
/// </summary>
internal sealed class RowOrder
{
    /// <summary>
    /// If more than this share of the rows with repeated features disagree on their labels, the features simply take
    /// few values. Equal rows are then independent observations, and not copies.
    /// </summary>
    private const double MostConflicts = 0.2;

    private readonly Dataset _data;
    private readonly int[] _groups;

    // For each row: a mix of its labels that differs if any of them does, and the sum of the tasks that it belongs to.
    private readonly double[] _labels;
    private readonly long[] _tasks;

    public RowOrder(Dataset data, int[] groups)
    {
        (_data, _groups, _labels, _tasks) = (data, groups, new double[groups.Length], new long[groups.Length]);
        IsOneDesign = data.Tasks.Length == 1;
        for (int response = 0; response < data.Responses; response++)
        {
            (int[] rows, float[] labels) = data.Response(response);
            for (int index = 0; index < rows.Length; index++)
            {
                bool isMissing = float.IsNaN(labels[index]);
                _labels[rows[index]] += isMissing ? 0 : labels[index] * Math.Sqrt(response + Math.PI);
                _tasks[rows[index]] += isMissing ? 0 : response;
            }
        }

        Rows = [.. Enumerable.Range(0, groups.Length)];
        Array.Sort(Rows, (first, second) =>
            CompareFeatures(first, second) is int order and not 0 ? order : CompareLabels(first, second)
        );
    }

    public int[] Rows { get; }

    /// <summary>Whether every row belongs to every task.</summary>
    public bool IsOneDesign { get; }

    /// <summary>The runs of equal rows, single ones included; null if no row is a copy of another.</summary>
    public int[][]? Copies()
    {
        int[][][] repeated = [.. Runs(Rows, CompareFeatures).Select(rows => Runs(rows, CompareLabels).ToArray())];
        int[][] copies = [.. repeated.SelectMany(runs => runs)];
        int conflicting = repeated.Where(runs => runs.Length > 1).Sum(runs => runs.Sum(rows => rows.Length));
        int agreeing = repeated.Where(runs => runs is [{ Length: > 1 }]).Sum(runs => runs[0].Length);
        return copies.Length < Rows.Length && conflicting <= MostConflicts * (conflicting + agreeing) ? copies : null;
    }

    private static IEnumerable<int[]> Runs(int[] rows, Comparison<int> compare)
    {
        for (int first = 0, end = 1; first < rows.Length; end++)
        {
            if (end == rows.Length || compare(rows[first], rows[end]) != 0)
            {
                yield return rows[first..end];
                first = end;
            }
        }
    }

    private int CompareFeatures(int first, int second) =>
        _data.Features[first].CompareValues(_data.Features[second]) is int order and not 0
            ? order
            : _tasks[first].CompareTo(_tasks[second]);

    private int CompareLabels(int first, int second) =>
        (_labels[first], _groups[first]).CompareTo((_labels[second], _groups[second]));
}
