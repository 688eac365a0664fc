namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>A solver's answer, as plain data. Arrays over tasks and features, or tasks and rows, are stored task by task.</summary>
internal sealed record Solution
{
    /// <summary>The convex objective solved last, from which a warm start continues.</summary>
    public required Objective Objective { get; init; }

    public required double[] Weights { get; init; }

    /// <summary>What the ℓ1 term applies to: |θ|, or θ⁺ + θ⁻ where those may overlap.</summary>
    public required double[] Magnitudes { get; init; }

    /// <summary>The dual variable: at the optimum, the residuals over the noise levels.</summary>
    public required double[] Dual { get; init; }

    /// <summary>‖X_t θ_t − y_t‖ for each task.</summary>
    public required double[] ResidualNorms { get; init; }

    /// <summary>The objective's value.</summary>
    public required double Value { get; init; }

    /// <summary>How far <see cref="Value"/> can be above the optimum, over <see cref="ZeroLoss"/>. NaN where the problem is not convex.</summary>
    public required double Gap { get; init; }

    public required double ZeroLoss { get; init; }

    public required int Iterations { get; init; }

    public required bool Converged { get; init; }

    /// <summary>The part of the weights that carries the group term, if there is one.</summary>
    public double[]? GroupPart { get; init; }

    /// <summary>MTW's positive barycenter and then, for signed weights, its negative one.</summary>
    public double[]? Barycenters { get; init; }

    /// <summary>The estimated σ of each task, under the concomitant loss.</summary>
    public double[]? NoiseLevels { get; init; }

    /// <summary>The solutions that a non-convex solver began its descents from.</summary>
    public IReadOnlyList<Solution>? Origins { get; init; }
}
