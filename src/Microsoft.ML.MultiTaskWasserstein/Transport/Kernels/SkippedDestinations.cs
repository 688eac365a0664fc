using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;

/// <summary>Destinations whose sums a kernel may replace by upper bounds, leaving their softmax weights out.</summary>
/// <param name="Mask">[groups, 1, destinations], for equal groups of consecutive vectors.</param>
/// <param name="LogBounds">[vectors, destinations].</param>
internal sealed record SkippedDestinations(Tensor Mask, Tensor LogBounds);
