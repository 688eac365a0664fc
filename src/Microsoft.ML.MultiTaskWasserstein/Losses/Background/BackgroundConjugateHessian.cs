using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses.Background;

/// <summary>
/// The Hessian of the conjugate of a <see cref="BackgroundLoss"/>: the inner loss's, plus <c>ZΛ⁻¹Zᵀ</c>.
/// </summary>
internal sealed class BackgroundConjugateHessian(IConjugateHessian inner, IDesign basis, BackgroundPrior prior)
    : IConjugateHessian
{
    public Tensor? Roots => inner.Roots;

    public int ColumnCount => basis.Features;

    public void AddProduct(Tensor direction, Tensor sum) =>
        inner.AddProduct(direction, sum.AddInPlace(basis.Predict(prior.Solve(basis.Correlate(direction)))));

    public Tensor Whiten(Tensor gradient) => inner.Whiten(gradient);

    public Tensor Unwhiten(Tensor whitened) => inner.Unwhiten(whitened);

    public (Tensor? Own, Tensor? Common) Columns(TaskBatch batch)
    {
        Tensor columns = basis.Columns(
            basis.Rows.Compute.UploadIndices(Enumerable.Range(0, basis.Features)).expand(basis.Rows.Responses, -1),
            batch
        );
        return (
            columns * batch.TakeResponses(prior.PerResponse).rsqrt().unsqueeze(2),
            prior.Common is null ? null : columns * prior.Common.rsqrt().unsqueeze(2)
        );
    }
}
