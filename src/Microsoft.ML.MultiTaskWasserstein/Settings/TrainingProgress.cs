namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The steps of training, in their order.</summary>
public enum TrainingStage
{
    /// <summary>Cross-validating candidates for the penalties.</summary>
    Selection,

    /// <summary>
    /// Fitting the folds whose scores calibrate the class probabilities, where the penalties are given.
    /// </summary>
    Calibration,

    /// <summary>Fitting on all rows.</summary>
    Fitting,
}

/// <summary>One report of how far training has come.</summary>
public sealed class TrainingProgress
{
    internal TrainingProgress(TrainingStage stage, int completedFits, int totalFits, double dualityGap) =>
        (Stage, CompletedFits, TotalFits, DualityGap) = (stage, completedFits, totalFits, dualityGap);

    /// <summary>The present stage.</summary>
    public TrainingStage Stage { get; }

    /// <summary>
    /// How many of the stage's fits are done. Source localisation counts each chain's sweeps instead.
    /// </summary>
    public int CompletedFits { get; }

    /// <summary>
    /// How many fits the stage has asked for so far. Source localisation gives the most sweeps, until its chains agree.
    /// </summary>
    public int TotalFits { get; }

    /// <summary>
    /// While fitting on all rows, the relative duality gap of the problem now being solved. Otherwise NaN.
    /// </summary>
    public double DualityGap { get; }
}
