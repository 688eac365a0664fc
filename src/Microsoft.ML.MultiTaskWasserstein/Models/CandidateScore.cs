using Microsoft.ML.MultiTaskWasserstein.Models;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>How one setting of the penalties did in cross-validation.</summary>
public sealed class CandidateScore
{
    private readonly ModelRecord.CandidateRecord _record;

    internal CandidateScore(ModelRecord.CandidateRecord record) => _record = record;

    /// <summary>The candidate.</summary>
    public MultiTaskPenalties Penalties => _record.Penalties;

    /// <summary>
    /// Each task's weighted mean squared error on held-out rows, averaged over the tasks. Under a logistic or
    /// multinomial loss it is that of the probabilities.
    /// </summary>
    public double MeanSquaredError => _record.MeanSquaredError;

    /// <summary>
    /// What the candidates were compared by: the held-out log-loss if any had a logistic or multinomial loss, and
    /// otherwise <see cref="MeanSquaredError"/> with each task in the units of the first candidate's
    /// <see cref="MultiTaskPenalties.LabelScales"/>.
    /// </summary>
    public double Error => _record.Error ?? _record.MeanSquaredError;

    /// <summary>
    /// The standard error of <see cref="MeanSquaredError"/>, from its spread between the folds. NaN if only one was
    /// scored.
    /// </summary>
    public double StandardError => _record.StandardError;

    /// <summary>Whether the fit converged in every fold. A candidate that did not wins only if none did.</summary>
    public bool Converged => _record.Converged;
}
