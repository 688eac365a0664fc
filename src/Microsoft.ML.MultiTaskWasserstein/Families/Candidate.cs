using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>
/// Something that can be fitted, as plain data: a sparse model, a ridge, or a blend of those.
/// <see cref="CandidateText"/> translates between these and the public <see cref="MultiTaskPenalties"/>.
/// </summary>
internal abstract record Candidate
{
    /// <summary>The models that it sums. One that is no blend is its own only term.</summary>
    public BlendTerm[] AsTerms() => this is Blend blend ? blend.Terms : [new("", this, [1])];
}

/// <summary>A model of one <see cref="ModelFamily"/>.</summary>
/// <param name="Penalties">A complete setting. Its blend and its second model play no part.</param>
/// <param name="Rounds">Of <see cref="Solvers.Outer.LogReweighting"/> after the fit at that setting.</param>
internal sealed record SparseCandidate(MultiTaskModelKind Kind, MultiTaskPenalties Penalties, int Rounds = 0)
    : Candidate;

/// <summary>A dense model.</summary>
/// <param name="LabelScales">A divisor for each response's labels, or null for 1.</param>
internal sealed record RidgeCandidate(RidgeRecipe Recipe, IReadOnlyList<double>? LabelScales) : Candidate;

/// <summary>A weighted sum of sparse models and ridges, which is again a linear model.</summary>
/// <param name="Terms">From the largest weight down.</param>
/// <param name="IsCalibrated">Whether the factors already turn a classifier's scores into logits.</param>
internal sealed record Blend(BlendTerm[] Terms, bool IsCalibrated) : Candidate;

/// <summary>One model of a <see cref="Blend"/>.</summary>
/// <param name="Model">Not a blend.</param>
/// <param name="Factors">What its scores are multiplied by: one factor for each output, or one for all.</param>
internal sealed record BlendTerm(string Name, Candidate Model, double[] Factors)
{
    /// <inheritdoc cref="BlendMember.Share"/>
    public double Share { get; init; } = 1;

    /// <summary>
    /// Whether it is a <see cref="MultiTaskPenalties.SecondModel"/>, whose weights count as background.
    /// </summary>
    public bool IsSecond { get; init; }

    public double FactorOf(int output) => Factors[output % Factors.Length];
}
