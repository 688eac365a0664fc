using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// The matrix X of each response, known only by what solvers do with them. Weights are [responses, features], and
/// anything over rows is a row vector of <see cref="Rows"/>. A design's tensors live in the dispose scope that it was
/// made in, unless an owner takes them over.
/// <para>
/// A design gives its shape and five operations. The members after those follow from them, and a design replaces one
/// only where it has a faster way.
/// </para>
/// </summary>
internal interface IDesign
{
    RowLayout Rows { get; }

    int Features { get; }

    /// <summary>
    /// How many distinct matrices there are: 1, one for each task, or one for each response. Response r has the matrix
    /// <c>r mod Matrices</c>.
    /// </summary>
    int Matrices { get; }

    /// <summary>Xᵀv: from a row vector to [responses, features].</summary>
    Tensor Correlate(Tensor values);

    /// <summary>Xθ: from [responses, features] to a row vector.</summary>
    Tensor Predict(Tensor weights);

    /// <summary>The design of some features: [1, k] for the same ones in every response, or [responses, k].</summary>
    IDesign Select(Tensor features);

    /// <summary>
    /// The distinct matrices densely and side by side, [features, their rows]. The caller must not change it.
    /// </summary>
    Tensor Stacked();

    /// <summary>Single columns on the CPU, against a contiguous row vector that the cursor changes in place.</summary>
    /// <param name="values">The row vector.</param>
    /// <param name="mask">A row vector that is 0 where nothing is to be added and 1 elsewhere; null for all 1.</param>
    IColumnCursor OpenCursor(Tensor values, Tensor? mask = null);

    /// <summary>The tensors that must live for as long as the design is used.</summary>
    IEnumerable<Tensor> Tensors => [];

    /// <summary>How much a pass over the design reads, in entries of a dense matrix.</summary>
    double Entries => (double)Features * this.DistinctRows();

    /// <summary>
    /// A dense copy of some columns, [the batch's responses, k, its rows], for features [all responses, k].
    /// </summary>
    Tensor Columns(Tensor features, TaskBatch batch) => this.ColumnsOfSelection(features, batch);

    /// <summary>
    /// The rows of XᵀWX from some first one on, [responses, those rows, features], for a diagonal W that broadcasts
    /// against a row vector.
    /// </summary>
    Tensor Gram(Tensor rowWeights, int first = 0) => this.GramByBatches(rowWeights, first);

    /// <summary>The <see cref="WorkCosts"/> of <see cref="Gram"/> on a selection of so many typical columns.</summary>
    double GramWork(int features) =>
        2.0 * features * features * Rows.Batches.Sum(batch => (double)batch.Responses.Length * batch.Rows);
}

/// <summary>A design that holds its own entries, where others only view them.</summary>
internal interface IStorage : IDesign
{
    /// <summary>The same entries, with no copy, for a layout that differs only in its outputs.</summary>
    IStorage For(RowLayout layout);
}

/// <summary>
/// The two operations of coordinate descent on a row vector v, one feature at a time and for all responses. A cursor
/// may put updates off, so v is right again only once the cursor is disposed.
/// </summary>
internal interface IColumnCursor : IDisposable
{
    /// <summary>Writes <c>x_tjᵀ v_t</c> for each response t.</summary>
    void Correlate(int feature, Span<double> results);

    /// <summary>Adds <c>factor_t · x_tj</c> to each response's v_t.</summary>
    void Add(int feature, ReadOnlySpan<double> factors);
}
