using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>
/// The preconditioned method of conjugate gradients, for positive definite operators on tensors of any shape. Step
/// lengths stay on the device, so the host waits only to see whether it may stop.
/// </summary>
internal static class ConjugateGradients
{
    /// <summary>A GPU would rather take a few iterations too many than stop for the host after each.</summary>
    private const int IterationsBetweenReads = 4;

    /// <summary>From a remainder to its squared size, and to a function that preconditions it.</summary>
    public delegate (Tensor Size, Func<Tensor> Preconditioned) Measure(Tensor remainder);

    /// <summary>An x with Ax near the right side, starting from 0.</summary>
    /// <param name="compute">The device.</param>
    /// <param name="multiply">A.</param>
    /// <param name="precondition">An approximate inverse of A.</param>
    /// <param name="rightSide">The right side.</param>
    /// <param name="reduction">The factor by which the remainder should fall, in the preconditioner's norm.</param>
    /// <param name="limit">The most iterations.</param>
    public static Tensor Solve(
        ComputeContext compute,
        Func<Tensor, Tensor> multiply,
        Func<Tensor, Tensor> precondition,
        Tensor rightSide,
        double reduction,
        int limit
    )
    {
        double? first = null;
        (Tensor, Func<Tensor>) Relative(Tensor remainder)
        {
            Tensor preconditioned = precondition(remainder);
            Tensor size = (remainder * preconditioned).sum();
            first ??= size.Total();
            return (size.MultiplyInPlace(1 / first.Value), () => preconditioned);
        }

        Tensor solution = zeros_like(rightSide);
        using Tensor remainder = rightSide.clone();
        Improve(compute, multiply, Relative, solution, remainder, reduction * reduction, limit);
        return solution;
    }

    /// <summary>
    /// Improves a solution and its remainder in place, and tells whether its size fell to what is wanted.
    /// </summary>
    public static bool Improve(
        ComputeContext compute,
        Func<Tensor, Tensor> multiply,
        Measure measure,
        Tensor solution,
        Tensor remainder,
        double wanted,
        int limit
    )
    {
        using var scope = NewDisposeScope();
        Tensor direction = zeros_like(solution);
        Tensor lastAlignment = compute.Zeros();
        Tensor length = compute.Zeros();
        int betweenReads = compute.UseCpuLoops ? 1 : IterationsBetweenReads;
        for (int iteration = 0; ; iteration++)
        {
            using var inner = NewDisposeScope();
            (Tensor size, Func<Tensor> precondition) = measure(remainder);
            if (
                iteration > 0
                && (iteration % betweenReads == 0 || iteration == limit)
                && TensorExtensions.Read(size, length) is [double left, double last]
                && (left <= wanted || last == 0 || iteration == limit)
            )
            {
                return left <= wanted;
            }

            Tensor preconditioned = precondition();
            Tensor alignment = (remainder * preconditioned).sum();
            direction.mul_(alignment.div(lastAlignment).nan_to_num(0, 0, 0)).AddInPlace(preconditioned);
            lastAlignment.copy_(alignment);

            // Where rounding has taken over, the length is 0 and nothing moves.
            Tensor product = multiply(direction);
            length.copy_(alignment.div_((direction * product).sum()).nan_to_num(0, 0, 0).ClampMinInPlace(0));
            solution.AddProductInPlace(direction.nan_to_num(0, 0, 0), length);
            remainder.AddProductInPlace(product, length, -1);
        }
    }
}
