using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Penalties;

/// <summary><c>β Σ_tj f_tj |θ_tj| + λ₂ ‖θ‖² / 2</c>.</summary>
/// <param name="Strength">β.</param>
/// <param name="Factors">f for each feature, or for each response and feature; null for 1.</param>
/// <param name="Ridge">λ₂, which is 0 under transport.</param>
internal sealed record L1Term(double Strength, double[]? Factors = null, double Ridge = 0)
    : NormTerm,
        IHasL1Term<L1Term>
{
    public L1Term L1 => this;

    public override double PathPosition => Strength;

    public L1Term WithL1(L1Term l1) => l1;

    /// <summary>The factor of the weight at an index into [responses, features].</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double FactorAt(int index) =>
        Factors is null ? 1 : Factors[index < Factors.Length ? index : index % Factors.Length];

    /// <summary>βf, [responses or 1, features or 1].</summary>
    public Tensor Strengths(Problem problem) =>
        Factors is null
            ? problem.Compute.Upload([Strength], 1, 1)
            : problem
                .Compute.Upload(Factors, Factors.Length / problem.Features, problem.Features)
                .MultiplyInPlace(Strength);

    public override bool IsOnPathOf(NormTerm other) => other is L1Term l1 && Factors.AsSpan().SequenceEqual(l1.Factors);

    public override INormPenalty[] PartsOn(Problem problem, bool equalCurvatures) =>
        [WithRidge(new L1Penalty(Strengths(problem), problem.NonNegative), Ridge)];

    /// <summary>The term whose βf lie a fraction of the way to another's.</summary>
    public L1Term Towards(L1Term other, double fraction)
    {
        double Between(double from, double to) => from + (fraction * (to - from));
        if (IsOnPathOf(other))
        {
            return other with { Strength = Between(Strength, other.Strength) };
        }

        IEnumerable<int> indices = Enumerable.Range(0, Math.Max(Factors?.Length ?? 0, other.Factors?.Length ?? 0));
        return new(
            1,
            [.. indices.Select(index => Between(Strength * FactorAt(index), other.Strength * other.FactorAt(index)))]
        );
    }
}

/// <summary>A penalty that contains an ℓ1 term, which reweighting can exchange without knowing the rest.</summary>
/// <typeparam name="TSelf">The penalty's own type.</typeparam>
internal interface IHasL1Term<out TSelf>
{
    L1Term L1 { get; }

    TSelf WithL1(L1Term l1);
}
