using Microsoft.ML.MultiTaskWasserstein.Compute;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Datasets;

/// <summary>How a dataset's design will be stored, worked out before any of it is.</summary>
internal sealed class DesignPlan
{
    public DesignPlan(Dataset data, Preparation preparation)
    {
        Matrices = data.HasSharedDesign() ? 1 : data.Tasks.Length;
        double nonZeros = data
            .Tasks.Take(Matrices)
            .Sum(task => task.Rows.Sum(row => (double)data.Features[row].CountNonZero()));

        // A task that a fold has left with no rows gets one row of zeros.
        int[] given = Array.ConvertAll(data.Tasks, task => Math.Max(1, task.Rows.Length));
        int[] compressed = preparation.KeepsRows
            ? given
            : Array.ConvertAll(given, rows => RowCompression.RowsAfter(rows, data.FeatureCount));
        double denseEntries = data.FeatureCount * compressed.Take(Matrices).Sum(rows => (double)rows);
        IsSparse = !preparation.SharesCenter && WorkCosts.Design.SparseStorageRatio * nonZeros < denseEntries;
        RowCounts = IsSparse ? given : compressed;
        Bytes = IsSparse ? 12 * nonZeros : 8 * denseEntries;
        CompressionRatio = given.Sum(rows => (double)rows) / RowCounts.Sum(rows => (double)rows);
    }

    /// <summary>The number of tasks, or 1 if they share a matrix.</summary>
    public int Matrices { get; }

    public bool IsSparse { get; }

    /// <summary>The rows that each task is stored with.</summary>
    public int[] RowCounts { get; }

    public double Bytes { get; }

    /// <summary>The dataset's rows over the stored ones.</summary>
    public double CompressionRatio { get; }

    public void CheckSize(int features, ComputeContext compute) =>
        compute.CheckBytes(
            Bytes,
            Invariant(
                $"Storing the design of {features} features and {RowCounts.Take(Matrices).Sum(rows => (long)rows)} rows"
            ),
            "Train on fewer rows, features or tasks."
        );
}
