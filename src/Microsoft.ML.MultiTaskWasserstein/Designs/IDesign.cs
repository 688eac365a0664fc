using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// The matrices X_t of all tasks, known only by what solvers do with them. Weights are [tasks, features], and anything
/// over rows is a row vector of <see cref="Rows"/>. A design's tensors live in the dispose scope that it was made in,
/// unless a <see cref="Problem"/> takes them over.
/// </summary>
internal interface IDesign
{
    RowLayout Rows { get; }

    int Features { get; }

    /// <summary>Whether all tasks have one and the same matrix, which is then stored once.</summary>
    bool IsShared { get; }

    /// <summary>How much a pass over the design reads, in entries of a dense matrix.</summary>
    double Entries { get; }

    /// <summary>The tensors that must live for as long as the design is used.</summary>
    IEnumerable<Tensor> Tensors { get; }

    /// <summary>Xᵀv: from a row vector to [tasks, features].</summary>
    Tensor Correlate(Tensor values);

    /// <summary>Xθ: from [tasks, features] to a row vector.</summary>
    Tensor Predict(Tensor weights);

    /// <summary>The squared length of each column, [tasks or 1, features].</summary>
    Tensor SquaredNorms();

    /// <summary>XᵀWX, [tasks, features, features], for a diagonal W that broadcasts against a row vector.</summary>
    Tensor Gram(Tensor rowWeights);

    /// <summary>The <see cref="WorkCosts"/> of <see cref="Gram"/> on a selection of so many typical columns.</summary>
    double GramWork(int features);

    /// <summary>The design of some features: [1, k] for the same ones in every task, or [tasks, k].</summary>
    IDesign Select(Tensor features);

    /// <summary>A dense copy of some columns, [the batch's tasks, k, its rows], for features [all tasks, k].</summary>
    Tensor Columns(Tensor features, TaskBatch batch);

    /// <summary>
    /// All of X densely, [features, stored rows]: a shared matrix once, or the tasks' side by side. The caller must not
    /// change it.
    /// </summary>
    Tensor Stacked();

    /// <summary>
    /// One column of every task, which broadcasts against a row vector. The caller must not change it.
    /// </summary>
    Tensor Column(int feature);

    /// <summary>
    /// The CPU twin of <see cref="Column"/>. It changes a contiguous row vector in place, until it is disposed.
    /// </summary>
    IColumnCursor OpenCursor(Tensor values);
}
