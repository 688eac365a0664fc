using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>Quantities that are derived from <see cref="IDesign"/> alone, and so hold for every storage.</summary>
internal static class DesignExtensions
{
    /// <summary>
    /// The entries that a pass meets in all responses together: those of a shared matrix count once for each response.
    /// </summary>
    public static double EntriesOverResponses(this IDesign design) =>
        design.Entries * design.Rows.Responses / design.Matrices;

    /// <summary>The rows of all distinct matrices together.</summary>
    public static int DistinctRows(this IDesign design) => design.Rows.Starts[design.Matrices];

    /// <summary>The entries of a typical column in a typical response.</summary>
    public static double EntriesInColumn(this IDesign design) =>
        design.EntriesOverResponses() / design.Rows.Responses / design.Features;

    /// <summary>
    /// The <see cref="WorkCosts"/> of one product: reading the entries or multiplying them, whichever takes longer.
    /// </summary>
    public static double ProductWork(this IDesign design) =>
        Math.Max(WorkCosts.MemoryRead * design.Entries, 2 * design.EntriesOverResponses());

    /// <summary><see cref="IDesign.Columns"/> from a dense copy of the selected features.</summary>
    public static Tensor ColumnsOfSelection(this IDesign design, Tensor features, TaskBatch batch)
    {
        using var scope = NewDisposeScope();
        Tensor rowVectors = design.Select(features).Stacked().view([features.size(1), .. design.Rows.Shape]);
        return batch.TakeRows(rowVectors).transpose(0, 1).contiguous().MoveToOuterDisposeScope();
    }

    /// <summary>
    /// <see cref="IDesign.Gram"/> from dense copies of the columns, one batch of responses at a time.
    /// </summary>
    public static Tensor GramByBatches(this IDesign design, Tensor rowWeights, int first)
    {
        using var scope = NewDisposeScope();
        RowLayout rows = design.Rows;
        Tensor all = rows.Compute.UploadIndices(Enumerable.Range(0, design.Features)).expand(rows.Responses, -1);
        Tensor roots = rowWeights.sqrt().expand(rows.Shape);
        Tensor OfBatch(TaskBatch batch)
        {
            Tensor columns = design.Columns(all, batch).mul_(batch.TakeRows(roots).unsqueeze(1));
            return rows.Compute.Product(columns.From(1, first), columns.transpose(1, 2));
        }

        return rows.JoinResponses([.. rows.Batches.Select(OfBatch)]).MoveToOuterDisposeScope();
    }

    /// <summary>Xᵀv for any number of vectors, [vectors, rows], in a design of one task and one matrix.</summary>
    public static Tensor CorrelateEach(this IDesign design, Tensor vectors) =>
        design is DenseDesign
            ? design.Correlate(vectors)
            : stack(vectors.unbind().Select(vector => design.Correlate(vector.expand(design.Rows.Shape))[0]));
}
