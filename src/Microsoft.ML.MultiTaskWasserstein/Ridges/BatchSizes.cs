using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// How many fits to a dataset make a batch. One grows until its fits' own work equals what they share: the calls, and
/// reading the design. Beyond that they gain more by running side by side. The size follows from counted work and the
/// kind of device, and never from the threads or the executor.
/// </summary>
internal sealed class BatchSizes(Dataset data, RidgeWork work, ComputeContext compute)
{
    /// <summary>Beyond this a batch's calls no longer count.</summary>
    public const int Largest = 64;

    /// <summary>Fewer fits do not repay the further calls of a batch, and its waiting for the slowest.</summary>
    private const int Smallest = 4;

    /// <summary>With so many features to a task's row, most columns are never in use.</summary>
    private const double WideRatio = 10;

    private readonly double _rows = data.Tasks.Sum(task => task.Rows.Length);

    /// <summary>In the rows' form, each ridge reads matrices of its own.</summary>
    public int OfRidges()
    {
        int patterns = data.HasMissingLabels() ? data.Outputs : 1;
        double onRows = _rows * _rows * ((2 * patterns * WorkCosts.MemoryRead) + (4 * data.Outputs));
        return work.UsesRows ? Size(0, onRows) : Size(work.Entries, OnFeatures(RidgeWork.Element));
    }

    /// <summary>
    /// For a sparse model that spends so much on each weight. Each fit works on its own copies of the columns in use,
    /// so only a design that is wide and does not fit the cache is worth sharing.
    /// </summary>
    public int OfSparseFits(double workOfAWeight)
    {
        bool isWide = data.FeatureCount > WideRatio * _rows / data.Tasks.Length;
        return Size(
            isWide && work.Entries > WorkCosts.Design.FitsInCache ? work.Entries : 0,
            OnFeatures(workOfAWeight)
        );
    }

    private double OnFeatures(double workOfAWeight) =>
        (4 * work.Entries * data.Outputs) + (workOfAWeight * data.FeatureCount * data.Responses);

    private int Size(double sharedEntries, double ownWork)
    {
        double shared = (compute.CallFactor * RidgeWork.Calls) + (2 * sharedEntries * WorkCosts.MemoryRead);
        double size = shared / (ownWork + (RidgeWork.Element * _rows * data.Outputs));
        return size >= Smallest ? (int)Math.Min(size, Largest) : 1;
    }
}
