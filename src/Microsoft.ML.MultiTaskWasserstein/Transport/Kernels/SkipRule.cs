using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;

/// <summary>How a kernel may choose the destinations whose sums it replaces by upper bounds.</summary>
/// <param name="LogBounds">Bounds that the caller already knows, [vectors, destinations], or null.</param>
/// <param name="Choose">From bounds to the <see cref="SkippedDestinations.Mask"/>.</param>
internal sealed record SkipRule(Tensor? LogBounds, Func<Tensor, Tensor> Choose)
{
    /// <summary>Null if neither the caller nor the kernel has bounds.</summary>
    public SkippedDestinations? Apply(Tensor? kernelBounds = null) =>
        (LogBounds is null || kernelBounds is null ? LogBounds ?? kernelBounds : minimum(LogBounds, kernelBounds))
            is { } bounds
            ? new(Choose(bounds), bounds)
            : null;
}

/// <summary>Destinations whose sums a kernel may replace by upper bounds, leaving their softmax weights out.</summary>
/// <param name="Mask">[groups, 1, destinations], for equal groups of consecutive vectors.</param>
/// <param name="LogBounds">[vectors, destinations].</param>
internal sealed record SkippedDestinations(Tensor Mask, Tensor LogBounds);
