using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>
/// The preconditioned method of conjugate gradients, for positive definite operators on tensors of any shape.
/// </summary>
internal static class ConjugateGradients
{
    /// <summary>An x with Ax near the right side, starting from 0.</summary>
    /// <param name="multiply">A.</param>
    /// <param name="precondition">An approximate inverse of A.</param>
    /// <param name="rightSide">The right side.</param>
    /// <param name="reduction">The factor by which the remainder should fall, in the preconditioner's norm.</param>
    /// <param name="limit">The most iterations.</param>
    public static Tensor Solve(
        Func<Tensor, Tensor> multiply,
        Func<Tensor, Tensor> precondition,
        Tensor rightSide,
        double reduction,
        int limit
    )
    {
        Tensor solution = zeros_like(rightSide);
        using Tensor remainder = rightSide.clone();
        using Tensor direction = zeros_like(rightSide);
        double lastAlignment = double.PositiveInfinity;
        double wanted = 0;
        for (int iteration = 0; iteration < limit; iteration++)
        {
            using var scope = NewDisposeScope();
            Tensor preconditioned = precondition(remainder);
            double alignment = remainder.Inner(preconditioned);
            wanted = iteration == 0 ? reduction * reduction * alignment : wanted;
            if (!(alignment > wanted))
            {
                break;
            }

            Tensor product = multiply(direction.MultiplyInPlace(alignment / lastAlignment).AddInPlace(preconditioned));
            double length = alignment / direction.Inner(product);
            if (!(length > 0 && double.IsFinite(length)))
            {
                break;
            }

            solution.AddInPlace(direction, length);
            remainder.AddInPlace(product, -length);
            lastAlignment = alignment;
        }

        return solution;
    }
}
