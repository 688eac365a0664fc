using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>How one setting of the penalties did in cross-validation.</summary>
public sealed class CandidateScore
{
    private readonly ModelRecord.CandidateRecord _record;
    private readonly ModelRecord _model;

    internal CandidateScore(ModelRecord.CandidateRecord record, ModelRecord model)
    {
        _record = record;
        _model = model;
    }

    /// <summary>
    /// What kind of model it is, in plain words that may change: a member of a blend, or "the blend".
    /// </summary>
    public string Name => Members.Length > 1 ? "the blend" : ModelExplanation.Describe(Penalties, _model);

    /// <summary>
    /// Its place along its path: a ridge's λ, or else the group, multi-level or ℓ1 penalty. Null for a blend of
    /// several.
    /// </summary>
    public double? Strength =>
        Members switch
        {
            [] => StrengthOf(Penalties),
            [var only] => only.Ridge?.Strengths[0] ?? StrengthOf(only.Sparse ?? Penalties),
            _ => null,
        };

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

    private BlendMember[] Members => Penalties.ParseBlend()?.Members ?? [];

    private static double? StrengthOf(MultiTaskPenalties sparse) =>
        sparse.GroupRegularization ?? sparse.MultiLevelRegularization ?? sparse.L1Regularization;
}
