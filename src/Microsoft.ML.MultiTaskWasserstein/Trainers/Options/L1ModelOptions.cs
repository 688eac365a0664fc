using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Families;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The settings of the ℓ1 term and the loss that MTW and the Lasso share.</summary>
public abstract class L1ModelOptions : MultiTaskOptions
{
    private protected L1ModelOptions() { }

    /// <summary>β, the strength of the ℓ1 term. Null chooses it by cross-validation.</summary>
    public double? L1Regularization { get; set; }

    /// <summary>
    /// A factor on β for each feature, used as given, or null for 1. A factor of 0 frees a feature from the ℓ1 term.
    /// </summary>
    public IReadOnlyList<double>? PenaltyFactors { get; set; }

    /// <summary>
    /// Whether each task has its own noise level σ, with the loss <c>(mean squared error) / 2σ + σ / 2</c>. One β then
    /// suits clean and noisy tasks alike. See <see cref="MultiTaskModelParameters.NoiseLevels"/>.
    /// </summary>
    public bool EstimateNoiseLevels { get; set; }

    /// <summary>
    /// The least σ, as a fraction of the root mean square of the task's labels (after centring, if there is an
    /// intercept).
    /// </summary>
    public double NoiseFloor { get; set; } = 0.01;

    /// <summary>
    /// Whether <c>β Σ sqrt|θ|</c> takes the place of the ℓ1 term, for fewer false features and less shrinkage. The
    /// problem is then not convex: the fit is a local minimum, with no duality gap.
    /// </summary>
    public bool Reweight { get; set; }

    private protected L1Settings CreateL1Settings()
    {
        Require.Positive(NoiseFloor, nameof(NoiseFloor));
        double[]? factors = PenaltyFactors?.ToArray();
        if (
            factors is not null
            && Array.FindIndex(factors, factor => !(factor >= 0 && double.IsFinite(factor))) is int wrong and >= 0
        )
        {
            Require.NonNegative(factors[wrong], Invariant($"{nameof(PenaltyFactors)}[{wrong}]"));
        }

        return new(factors, EstimateNoiseLevels ? NoiseFloor : null, Reweight);
    }
}
