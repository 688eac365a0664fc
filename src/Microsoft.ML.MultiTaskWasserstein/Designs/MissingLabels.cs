using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// How a problem's design follows from one in which no label is missing. What is derived from the features alone, such
/// as a background's basis, is then derived once for a task and not once for each of its outputs.
/// </summary>
/// <param name="Complete">The design with every row in every output.</param>
/// <param name="CompleteRoots">Its <see cref="RowWeights.Roots"/>.</param>
/// <param name="Weights">The rows' weights without the missing labels.</param>
/// <param name="Recenters">Whether each response is centred on the mean of its own rows.</param>
internal sealed record MissingLabels(IDesign Complete, Tensor CompleteRoots, RowWeights Weights, bool Recenters)
{
    /// <summary>
    /// Takes the rows with no label out of a dense design whose columns are linear combinations of the complete one's.
    /// </summary>
    public IDesign RemoveFrom(IDesign design)
    {
        Tensor means = design.Correlate(Weights.Roots).MultiplyInPlace(Recenters ? 1 : 0);
        Tensor growth = design.Rows.SumByResponse(Weights.Roots * CompleteRoots).reciprocal_().nan_to_num(0, 0, 0);
        return new WeightedDesign(design, Weights, means, growth.expand_as(means).contiguous());
    }
}
