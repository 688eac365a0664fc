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
    /// <summary>The calls of one conjugate gradient step, whatever its size.</summary>
    public const double Calls = 1e7;

    /// <summary>The element-wise operations of that step, for each score and each weight.</summary>
    public const double Element = 300;

    /// <summary>About the steps that a path of strengths takes, or one fit under a log-loss.</summary>
    private const double Steps = 100;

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

        Entries = entries;

        int patterns = data.HasMissingLabels() ? data.Outputs : 1;
        double onRows =
            (WorkCosts.Eigendecomposition * Math.Sqrt(patterns) * Math.Pow(rows, 3)) + (rows * rows * features);
        UsesRows = onRows < Steps * Step && 8 * rows * features < Math.Max(Limits.SmallBytes, 16 * entries);
        Squared = UsesRows ? onRows + Calls : Steps * Step;
        LogLoss = Squared + (Steps * (UsesRows ? Calls + (rows * data.Outputs * (Element + (4 * rows))) : Step));

        double gram =
            features * features * ((WorkCosts.Eigendecomposition * features) + (2 * rows) + (Steps * data.Responses));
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

    /// <summary>How much a pass over the design reads, in entries of a dense matrix.</summary>
    public double Entries { get; }
}
