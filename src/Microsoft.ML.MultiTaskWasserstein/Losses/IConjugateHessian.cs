using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses;

/// <summary>
/// The Hessian of a loss's conjugate G at a dual point: a diagonal 1 / W, plus the outer products of some columns. A
/// free bias or a softmax keeps dual points in a subspace, and only directions within it count. Its tensors live in the
/// dispose scope that it was made in.
/// </summary>
internal interface IConjugateHessian
{
    /// <summary>√W, which broadcasts against a row vector; null if it is 1.</summary>
    Tensor? Roots { get; }

    /// <summary>How many <see cref="Columns"/> a response has of its own.</summary>
    int ColumnCount => 0;

    /// <summary>Adds the Hessian times a direction to <paramref name="sum"/>.</summary>
    void AddProduct(Tensor direction, Tensor sum);

    /// <summary>
    /// Takes a gradient to the coordinates in which the diagonal is 1, and drops its part outside the subspace.
    /// </summary>
    Tensor Whiten(Tensor gradient);

    /// <summary>The transpose of <see cref="Whiten"/>, which gives a direction within the subspace.</summary>
    Tensor Unwhiten(Tensor whitened);

    /// <summary>
    /// The columns, each [the batch's responses, count, its rows] or null: those that act within each response alone,
    /// and those that run through each group of <see cref="Problem.Peers"/>.
    /// </summary>
    (Tensor? Own, Tensor? Common) Columns(TaskBatch batch) => (null, null);
}
