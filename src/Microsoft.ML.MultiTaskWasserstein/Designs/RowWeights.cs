using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>The weights of a problem's rows, as row vectors.</summary>
/// <param name="Roots">The square root of each row's weight. A response's weights sum to 1, or are all 0.</param>
/// <param name="Mask">0 on the stored rows that are held out or have no label, and 1 on others; null for all 1.</param>
/// <param name="Patterns">
/// How many distinct weightings there are, counted as <see cref="IDesign.Matrices"/> are.
/// </param>
internal sealed record RowWeights(Tensor Roots, Tensor? Mask, int Patterns);
