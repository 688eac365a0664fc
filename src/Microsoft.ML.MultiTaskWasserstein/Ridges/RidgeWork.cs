using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// The <see cref="WorkCosts"/> of fitting ridges to a dataset, and so which of the two forms is used. A search plans
/// with these figures too.
/// </summary>
internal sealed class RidgeWork
{
    /// <summary>Beyond this a batch's calls no longer count.</summary>
    public const int LargestBatch = 64;

    /// <summary>The calls of one conjugate gradient step, whatever its size.</summary>
    private const double Calls = 1e7;

    /// <summary>Fewer fits do not repay the further calls of a batch, and its waiting for the slowest.</summary>
    private const int SmallestBatch = 4;

    /// <summary>With so many features to a task's row, most columns are never in use.</summary>
    private const double WideRatio = 10;

    /// <summary>The element-wise operations of that step, for each score and each weight.</summary>
    private const double Element = 300;

    /// <summary>About the steps that a path of strengths takes, or one fit under a log-loss.</summary>
    private const double Steps = 100;

    // The design's entries and the weights, and the work of a step in either form that a batch does not share.
    private readonly double _entries;
    private readonly double _products;
    private readonly bool _isWide;
    private readonly double _weights;
    private readonly double _onRows;

    public RidgeWork(Dataset data)
    {
        int[] all = data.RowsByTask();
        double rows = all.Length;
        double features = data.FeatureCount;
        double stored = all.Sum(row => (double)data.Features[row].Values.Length);
        double entries = Math.Min(rows * features, WorkCosts.Design.SparseEntry * stored);
        Step =
            Calls
            + (2 * entries * Math.Max(WorkCosts.MemoryRead, 2 * data.Outputs))
            + (Element * ((rows * data.Outputs) + (features * data.Responses)));

        _entries = entries;
        _isWide = features > WideRatio * rows / data.Tasks.Length;
        _products = ((4 * entries) + (Element * rows)) * data.Outputs;
        _weights = features * data.Responses;

        int patterns = data.HasMissingLabels() ? data.Outputs : 1;
        _onRows = (2 * rows * rows * patterns * WorkCosts.MemoryRead) + (rows * data.Outputs * (Element + (4 * rows)));
        double onRows = (WorkCosts.Eigendecomposition * Math.Sqrt(patterns) * Math.Pow(rows, 3)) + (rows * rows * features);
        UsesRows = onRows < Steps * Step && 8 * rows * features < Math.Max(Limits.SmallBytes, 16 * entries);
        Squared = UsesRows ? onRows + Calls : Steps * Step;
        LogLoss = Squared + (Steps * (UsesRows ? Calls + (rows * data.Outputs * (Element + (4 * rows))) : Step));

        double gram = features * features * ((WorkCosts.Eigendecomposition * features) + (2 * rows) + (Steps * data.Responses));
        UsesGram = gram < 10 * Steps * Step && rows > features;
    }

    /// <summary>Whether ridges take the <see cref="RowForm"/>, and not the <see cref="FeatureForm"/>.</summary>
    public bool UsesRows { get; }

    /// <summary>Whether the features' form is preconditioned by their Gram matrix.</summary>
    public bool UsesGram { get; }

    /// <summary>A product with the design, one with its transpose, and the work around them.</summary>
    public double Step { get; }

    /// <summary>Whether such a step's calls take longer than its arithmetic.</summary>
    public bool IsMostlyCalls => Step < 2 * Calls;

    /// <summary>Fitting one view on one fold under the squared loss, at all strengths.</summary>
    public double Squared { get; }

    /// <summary>The same under a log-loss, at one strength.</summary>
    public double LogLoss { get; }

    /// <summary>How many ridges make a batch.</summary>
    public int RidgesAtOnce(ComputeContext compute) =>
        UsesRows
            ? AtOnce(compute, 0, _onRows)
            : AtOnce(compute, _entries, _products + (Element * _weights));

    /// <summary>
    /// The same for a sparse model that spends so much on each weight. Each fit works on its own copies of
    /// the columns in use, so only a design that is wide and does not fit the cache is worth sharing.
    /// </summary>
    public int FitsAtOnce(ComputeContext compute, double workOfAWeight) =>
        AtOnce(compute, _isWide && _entries > WorkCosts.Design.FitsInCache ? _entries : 0, _products + (workOfAWeight * _weights));

    /// <summary>
    /// A batch grows until its fits' own work equals what they share: the calls, and reading the design. Beyond that
    /// they gain more by running side by side.
    /// </summary>
    private static int AtOnce(ComputeContext compute, double entries, double own)
    {
        double calls = compute.CallFactor * Calls;
        return (calls + (2 * entries * WorkCosts.MemoryRead)) / own is var size and >= SmallestBatch ? (int)Math.Min(size, LargestBatch) : 1;
    }
}
