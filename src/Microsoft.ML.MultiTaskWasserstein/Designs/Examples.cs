using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// What a <see cref="Problem"/> has folded away, for the losses that need it back. A row of the design is the user's
/// row times its root, so a score there is the user's score times that root.
/// </summary>
/// <param name="Roots">The square root of each row's share of its task's weight, a row vector.</param>
/// <param name="Labels">The labels, neither centred nor weighted, a row vector.</param>
/// <param name="TaskSizes">Each task's total example weight over the mean of those totals.</param>
/// <param name="HasIntercept">Whether the model has biases.</param>
internal sealed record Examples(Tensor Roots, Tensor Labels, double[] TaskSizes, bool HasIntercept);
