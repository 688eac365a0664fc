using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers;

/// <summary>
/// A solver's answer, as plain data. Arrays over responses and features, or responses and rows, are stored response by
/// response.
/// </summary>
internal sealed record Solution
{
    /// <summary>The loss of the convex problem solved last, from which a warm start continues.</summary>
    public required LossTerm Loss { get; init; }

    /// <summary>The penalty of that problem.</summary>
    public required PenaltyTerm Penalty { get; init; }

    public required double[] Weights { get; init; }

    /// <summary>θ⁺ + θ⁻ under transport, where a feature may have both. Otherwise null.</summary>
    public double[]? PartSums { get; init; }

    /// <summary>The dual point ν, which at the optimum is minus the gradient of the loss in the scores.</summary>
    public required double[] Dual { get; init; }

    /// <summary>Xθ.</summary>
    public required double[] Scores { get; init; }

    /// <summary>The objective's value.</summary>
    public required double Value { get; init; }

    /// <summary>
    /// How far <see cref="Value"/> can be above the optimum, over <see cref="ZeroLoss"/>. NaN where the problem is not
    /// convex.
    /// </summary>
    public required double Gap { get; init; }

    public required double ZeroLoss { get; init; }

    public required int Iterations { get; init; }

    public required bool Converged { get; init; }

    /// <summary>The part of the weights that carries a norm that ties the responses, if there is one.</summary>
    public double[]? TiedPart { get; init; }

    /// <summary>MTW's positive barycenters and then, for signed weights, its negative ones.</summary>
    public double[]? Barycenters { get; init; }

    /// <summary>The estimated σ of each response, under the concomitant loss.</summary>
    public double[]? NoiseLevels { get; init; }

    /// <summary>The solutions that a non-convex solver began its descents from.</summary>
    public Solution[]? Origins { get; init; }

    /// <summary>What the ℓ1 term applies to.</summary>
    public double[] Magnitudes() => PartSums ?? Array.ConvertAll(Weights, Math.Abs);
}
