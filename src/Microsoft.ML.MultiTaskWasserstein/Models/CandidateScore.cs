using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>How one setting of the penalties did in cross-validation.</summary>
public sealed class CandidateScore
{
    private readonly ModelRecord.CandidateRecord _record;

    internal CandidateScore(ModelRecord.CandidateRecord record, ModelRecord model)
    {
        _record = record;
        BlendMember[] members = record.Penalties.ParseBlend()?.Members ?? [];
        MultiTaskPenalties own = members.FirstOrDefault()?.Sparse ?? record.Penalties;
        bool isAverage = members.Length > 1;
        Name = isAverage ? "the blend" : ModelExplanation.Describe(record.Penalties, model);
        Strength = isAverage
            ? null
            : members.FirstOrDefault()?.Ridge?.Strengths[0]
                ?? own.GroupRegularization
                ?? own.MultiLevelRegularization
                ?? own.L1Regularization;
    }

    /// <summary>
    /// What kind of model it is, in plain words that may change: a member of a blend, or "the blend".
    /// </summary>
    public string Name { get; }

    /// <summary>
    /// Its place along its path: a ridge's λ, or else the group, multi-level or ℓ1 penalty. Null for a blend of
    /// several.
    /// </summary>
    public double? Strength { get; }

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
