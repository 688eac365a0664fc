using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses.Background;

/// <summary>
/// The Hessian of a <see cref="BackgroundLoss"/>. The background takes up part of any move, which leaves
/// <c>H − HZ (ZᵀHZ + Λ)⁻¹ ZᵀH</c> of the inner loss's H.
/// </summary>
internal sealed class BackgroundHessian(
    ILossHessian inner,
    IDesign basis,
    BackgroundPrior prior,
    BackgroundSystem system
) : ILossHessian
{
    public Tensor Multiply(Tensor direction) =>
        inner.Multiply(
            direction - basis.Predict(system.Solve(basis.Correlate(inner.Multiply(direction)), reduction: 1e-5))
        );

    public Tensor MultiplyWithinResponses(Tensor direction) =>
        inner.MultiplyWithinResponses(
            direction - basis.Predict(BlockFactors().CholeskySolve(Cross(direction).unsqueeze(2)).squeeze(2))
        );

    public Tensor Gram(IDesign design, int first = 0)
    {
        Tensor cross = design.Rows.Compute.Empty(design.Rows.Responses, basis.Features, design.Features);
        Tensor columns = design.Stacked();
        for (int feature = 0; feature < design.Features; feature++)
        {
            using var scope = NewDisposeScope();
            Tensor column = columns[feature].repeat(design.Rows.Responses / design.Matrices).view(design.Rows.Shape);
            cross.select(2, feature).copy_(Cross(column));
        }

        // The subtraction cancels where the background is weakly held, and its rounding must not go below 0.
        Tensor whitened = linalg.solve_triangular(BlockFactors(), cross, upper: false);
        Tensor gram = inner.Gram(design);
        gram.diagonal(0, 1, 2).MultiplyInPlace(1 + 1e-13);
        return gram.sub_(whitened.transpose(1, 2).bmm(whitened)).From(1, first);
    }

    private Tensor Cross(Tensor direction) => basis.Correlate(inner.MultiplyWithinResponses(direction).contiguous());

    private Tensor BlockFactors()
    {
        Tensor blocks = inner.Gram(basis);
        blocks.diagonal(0, 1, 2).AddInPlace(prior.Marginal());
        return blocks.RobustCholesky();
    }
}
