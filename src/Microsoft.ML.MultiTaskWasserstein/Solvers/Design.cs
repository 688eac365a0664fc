using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The tasks' design matrices, stored feature by feature. Tasks with fewer rows are padded with rows of zeros, and
/// tasks that all share one matrix share one copy. The tensors belong to whoever made them.
/// </summary>
/// <param name="Columns">[1 or tasks, features, rows].</param>
/// <param name="Compute">Where the tensors are.</param>
internal sealed record Design(Tensor Columns, ComputeContext Compute)
{
    public bool IsShared { get; } = Columns.size(0) == 1;

    public int Features { get; } = (int)Columns.size(1);

    public int Rows { get; } = (int)Columns.size(2);

    /// <summary>Xᵀr: [tasks, rows] to [tasks, features].</summary>
    public Tensor Correlate(Tensor residuals) => Compute.Product(residuals.unsqueeze(IsShared ? 0 : 1), Columns.transpose(1, 2)).view(-1, Features);

    /// <summary>Xθ: [tasks, features] to [tasks, rows].</summary>
    public Tensor Predict(Tensor weights) => Compute.Product(weights.unsqueeze(IsShared ? 0 : 1), Columns).view(-1, Rows);

    /// <summary>A copy with only some features: [1, k] for the same ones in every task, or [tasks, k].</summary>
    public Design Select(Tensor features)
    {
        Tensor flat = IsShared ? features.reshape(-1) : Compute.FlatIndices(features, Columns.size(0), Features);
        return new(Columns.view(-1, Rows).index_select(0, flat).view(-1, features.size(1), Rows), Compute);
    }
}
