using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Preprocessing;

/// <summary>How a dataset's design will be stored, worked out before any of it is.</summary>
internal sealed class DesignPlan
{
    public DesignPlan(Dataset data, Preparation preparation)
    {
        int matrices = data.CountMatrices();
        IEnumerable<FeatureRow> distinct = data
            .Tasks.Take(matrices)
            .SelectMany(task => task.Rows)
            .Select(row => data.Features[row]);

        // A task that a fold has left with no rows gets one row of zeros.
        int[] given = Array.ConvertAll(data.Tasks, task => Math.Max(1, task.Rows.Length));
        IncompleteRows = [.. Enumerable.Range(0, matrices).Select(matrix => FindIncomplete(data, matrix, matrices))];
        int Compressed(int rows, int task)
        {
            int incomplete = IncompleteRows[task % matrices].Length;
            return incomplete + RowCompression.RowsAfter(rows - incomplete, data.FeatureCount);
        }

        int[] compressed = preparation.KeepsRows ? given : [.. given.Select(Compressed)];
        double denseEntries = data.FeatureCount * compressed.Take(matrices).Sum(rows => (double)rows);

        // Counting stops once there are too many non-zeros for a sparse design.
        double nonZeros = 0;
        IsSparse =
            !preparation.SharesCenter
            && distinct.All(row =>
                WorkCosts.Design.SparseStorageRatio * (nonZeros += row.CountNonZero()) < denseEntries
            );
        RowCounts = IsSparse ? given : compressed;
        Bytes = IsSparse ? 12 * nonZeros : 8 * denseEntries;
        IsCompressed = !RowCounts.SequenceEqual(given);
    }

    public bool IsSparse { get; }

    /// <summary>The rows that each task is stored with.</summary>
    public int[] RowCounts { get; }

    /// <summary>For each matrix, the places of the rows that lack a label. These are never compressed.</summary>
    public int[][] IncompleteRows { get; }

    public double Bytes { get; }

    /// <summary>Whether fewer rows are stored than the dataset has.</summary>
    public bool IsCompressed { get; }

    /// <summary>
    /// Whether a dense design is a <see cref="SingleDesign"/>. That pays where products wait for memory: on long rows
    /// that do not fit a core's own cache, with few outputs to each.
    /// </summary>
    public bool IsReadInPlace(Dataset data, RowLayout layout) =>
        layout is { MeanCount: >= WorkCosts.Design.FewestRowsInPlace, Compute.UseCpuLoops: true }
        && !IsCompressed
        && Bytes > WorkCosts.Design.SmallestBytesInPlace
        && data.FeatureCount >= WorkCosts.Design.ShortestRowInPlace
        && data.Responses <= WorkCosts.Design.MostOutputsInPlace * IncompleteRows.Length
        && data.Tasks.All(task => task.Rows.Length > 0 && task.Rows.All(row => data.Features[row].Indices is null));

    public void CheckSize(int features, ComputeContext compute)
    {
        long rows = RowCounts.Take(IncompleteRows.Length).Sum(count => (long)count);
        compute.CheckBytes(
            Bytes,
            Invariant($"Storing the design of {features} features and {rows} rows"),
            "Train on fewer rows, features or tasks."
        );
    }

    private static int[] FindIncomplete(Dataset data, int matrix, int matrices)
    {
        float[][] withGaps =
        [
            .. Enumerable
                .Range(0, data.Responses / matrices)
                .Select(repeat => data.Response(matrix + (repeat * matrices)).Labels)
                .Where(labels => !VectorMath.AllFinite(labels)),
        ];
        int rows = withGaps.Length == 0 ? 0 : withGaps[0].Length;
        return [.. Enumerable.Range(0, rows).Where(row => withGaps.Any(labels => float.IsNaN(labels[row])))];
    }
}
