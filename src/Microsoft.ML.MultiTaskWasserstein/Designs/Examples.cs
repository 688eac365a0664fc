using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// What a <see cref="Problem"/> has folded away, for the losses that need it back. A row of the design is the user's
/// row times its root, so a score there is the user's score times that root.
/// </summary>
/// <param name="Roots">See <see cref="RowWeights.Roots"/>.</param>
/// <param name="Labels">
/// The labels, neither centred nor weighted, a row vector. A row of weight 0 has a harmless one.
/// </param>
/// <param name="Sizes">Each response's total example weight over the mean of those totals.</param>
/// <param name="Counts">
/// How many observations each response has: its rows, or their weights' sum if that is more.
/// </param>
/// <param name="HasIntercept">Whether the model has biases.</param>
internal sealed record Examples(Tensor Roots, Tensor Labels, double[] Sizes, double[] Counts, bool HasIntercept);
