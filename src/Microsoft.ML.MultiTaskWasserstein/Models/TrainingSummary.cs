using Microsoft.ML.MultiTaskWasserstein.Models;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>How the final fit ended.</summary>
public sealed class TrainingSummary
{
    private readonly ModelRecord.FitRecord _record;

    internal TrainingSummary(ModelRecord.FitRecord record) => _record = record;

    /// <summary>Whether the fit reached its tolerance. If not, a warning went to <see cref="MLContext.Log"/>.</summary>
    public bool Converged => _record.Converged;

    /// <summary>
    /// The value of the objective: the tasks' losses plus the penalty. MTW's can be negative. A blend gives that of the
    /// trainer's own model or, if that has no share, of its largest member. For source localisation, the mean of minus
    /// the log posterior, up to a constant.
    /// </summary>
    public double Objective => _record.Objective;

    /// <summary>
    /// The duality gap over <see cref="ZeroModelLoss"/>, in the units of
    /// <see cref="MultiTaskOptions.ConvergenceTolerance"/>. <see cref="Objective"/> is at most their product above the
    /// optimum. NaN where <see cref="IsLocalMinimum"/>, and for source localisation.
    /// </summary>
    public double DualityGap => _record.DualityGap;

    /// <summary>
    /// Whether the penalty is not convex, so that other weights may have a lower objective: the multi-level Lasso, a
    /// reweighted fit, or a blend that contains either, as an untuned MTW does that has reweighted transport.
    /// </summary>
    public bool IsLocalMinimum => _record.IsLocalMinimum;

    /// <summary>The loss when all weights are 0, or 1 if that loss is 0.</summary>
    public double ZeroModelLoss => _record.ZeroModelLoss;

    /// <summary>
    /// Newton steps, rounds of the alternating solver, or sweeps of coordinate descent or of each chain.
    /// </summary>
    public int Iterations => _record.Iterations;

    /// <summary>
    /// For source localisation, the largest Monte Carlo standard error of a source's or a feature's probability. Null
    /// for the other models.
    /// </summary>
    public double? ProbabilityError => _record.ProbabilityError;

    /// <summary>
    /// For source localisation, the largest split R̂ of a task's number of sources, or of its having a listed one. It
    /// is 1 if the chains agree, and at most 1.1 in a fit that converged. Null for the other models.
    /// </summary>
    public double? RHat => _record.RHat;

    /// <summary>The smallest effective sample size of those same quantities. Null for the other models.</summary>
    public double? EffectiveSampleSize => _record.EffectiveSampleSize;
}
