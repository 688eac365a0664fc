using System.Text.Json.Serialization;

namespace Microsoft.ML.MultiTaskWasserstein.Settings;

/// <summary>
/// A dense model: a ridge regression on a linear view z of the features, whose rows have a mean squared length of 1.
/// Task t scores <c>(w + v_t)·z + b + b_t</c>. The objective is the weighted mean loss over all rows, plus
/// <c>λ/2 (‖w‖² + Σ_t ‖v_t‖² / PerTaskWeights + Σ_t b_t² / PerTaskBias)</c>.
/// </summary>
internal sealed record RidgeRecipe
{
    public FeatureView View { get; init; } = new();

    /// <summary>The prior variance of a task's own weights, where that of the common ones is 1.</summary>
    [JsonPropertyName("OwnWeights")]
    public double PerTaskWeights { get; init; }

    /// <summary>The same of a task's own bias.</summary>
    [JsonPropertyName("OwnBias")]
    public double PerTaskBias { get; init; }

    /// <summary>
    /// For each round of relevance, the λ of the least-squares fit from which it rescales the view's features.
    /// </summary>
    public double[][] Rounds { get; init; } = [];

    /// <summary>λ: one for each output, or one for all.</summary>
    public double[] Strengths { get; init; } = [1];

    /// <inheritdoc cref="MultiTaskPenalties.Loss"/>
    public MultiTaskLoss? Loss { get; init; }

    public bool DiffersOnlyInStrengths(RidgeRecipe other) =>
        this == other with { Strengths = Strengths, Rounds = Rounds }
        && Rounds.Length == other.Rounds.Length
        && Rounds.Zip(other.Rounds, Enumerable.SequenceEqual).All(same => same);

    public bool IsWellFormed() =>
        View is { Blur: >= 0, Baseline: >= 0 and < 1 }
        && this is { PerTaskWeights: >= 0, PerTaskBias: >= 0, Rounds: not null }
        && Rounds.Append(Strengths).All(strengths =>
            strengths is { Length: > 0 } && strengths.All(strength => strength > 0)
        );
}

/// <summary>A linear map of the features that does not depend on the labels.</summary>
/// <param name="Standardized">Whether each feature is first divided by its deviation over all rows.</param>
/// <param name="Blur">Over how many neighbours each is then averaged, or 0.</param>
/// <param name="Baseline">The fraction of a wide blur that is taken off, which damps slow drifts.</param>
internal sealed record FeatureView(bool Standardized = false, double Blur = 0, double Baseline = 0)
{
    /// <summary>The sizes of the blurs that a search tries.</summary>
    public const double Narrow = 3;

    /// <inheritdoc cref="Narrow"/>
    public const double Middle = 10;

    /// <inheritdoc cref="Narrow"/>
    public const double Wide = 30;
}
