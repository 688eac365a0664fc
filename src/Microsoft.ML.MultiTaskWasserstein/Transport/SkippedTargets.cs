using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport;

/// <summary>Targets whose sums a kernel may replace by upper bounds, leaving their shares out.</summary>
/// <param name="Mask">[groups, 1, targets], for equal groups of consecutive lines.</param>
/// <param name="LogBounds">[lines, targets].</param>
internal sealed record SkippedTargets(Tensor Mask, Tensor LogBounds);
