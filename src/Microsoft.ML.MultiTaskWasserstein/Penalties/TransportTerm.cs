namespace Microsoft.ML.MultiTaskWasserstein.Penalties;

/// <summary>
/// MTW's penalty: an ℓ1 term on θ⁺ + θ⁻, plus <c>α Σ_t [W(θ⁺_t, q⁺) + W(θ⁻_t, q⁻)]</c> at the best barycenters q.
/// W is the unbalanced transport cost with entropy.
/// </summary>
/// <param name="L1">The ℓ1 term.</param>
/// <param name="Strength">α.</param>
/// <param name="Entropy">ε.</param>
/// <param name="Marginal">γ.</param>
/// <param name="WeightUnit">The unit c in the plans' entropy <c>Σ P (log(P/c) − 1)</c>.</param>
internal sealed record TransportTerm(L1Term L1, double Strength, double Entropy, double Marginal, double WeightUnit)
    : PenaltyTerm,
        IHasL1Term<TransportTerm>
{
    /// <summary>αε: the change in a correlation that changes a weight by a factor of e.</summary>
    public double Softness => Strength * Entropy;

    /// <summary>αγ: the price of a mismatch between a weight and the mass that its plan sends.</summary>
    public double Barrier => Strength * Marginal;

    /// <summary>κ = ε / (ε + γ), the exponent of the power mean that gives the barycenter.</summary>
    public double Kappa => Entropy / (Entropy + Marginal);

    public TransportTerm WithL1(L1Term l1) => this with { L1 = l1 };

    /// <summary>
    /// The penalty a fraction of the way to another. The unit acts as a shift of β by αε log c, so that shift is what
    /// moves evenly.
    /// </summary>
    public TransportTerm Towards(TransportTerm other, double fraction)
    {
        double Between(Func<TransportTerm, double> value) => value(this) + (fraction * (value(other) - value(this)));
        double strength = Between(term => term.Strength);
        double entropy = Between(term => term.Entropy);
        double shift = Between(term => term.Softness * Math.Log(term.WeightUnit));
        return new(
            L1.Towards(other.L1, fraction),
            strength,
            entropy,
            Between(term => term.Marginal),
            Math.Exp(shift / (strength * entropy))
        );
    }
}
