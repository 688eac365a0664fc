using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>
/// The preconditioned method of conjugate gradients, for positive definite operators on tensors of any shape. Step
/// lengths stay on the device, so the host waits only to see whether it may stop.
/// </summary>
/// <param name="multiply">A.</param>
/// <param name="precondition">An approximate inverse of A.</param>
/// <param name="systems">
/// With more than one, the first axis runs over independent systems, each of which takes steps of its own length.
/// </param>
internal sealed class ConjugateGradients(
    ComputeContext compute,
    Func<Tensor, Tensor> multiply,
    Func<Tensor, Tensor> precondition,
    int systems = 1
)
{
    /// <summary>
    /// A GPU would rather take a few iterations too many than stop for the host after each. It does stop after the
    /// first, which is the last under an exact preconditioner.
    /// </summary>
    private const int IterationsBetweenReads = 4;

    /// <summary>An x with Ax near the right side, starting from 0.</summary>
    /// <param name="rightSide">The right side.</param>
    /// <param name="limit">The most iterations.</param>
    /// <param name="reductions">
    /// For each system, how far the remainder should fall, in the preconditioner's norm.
    /// </param>
    public Tensor Solve(Tensor rightSide, int limit, params double[] reductions)
    {
        Tensor solution = zeros_like(rightSide);
        using Tensor remainder = rightSide.clone();
        Iterate(solution, remainder, limit, squaredSize: null, (system, first) =>
            Math.Pow(reductions[system], 2) * first
        );
        return solution;
    }

    /// <summary>
    /// Improves a solution and its remainder in place, and tells whether that fell to a wanted size.
    /// </summary>
    public bool Improve(
        Tensor solution,
        Tensor remainder,
        int limit,
        Func<Tensor, Tensor> squaredSize,
        double wanted
    ) => Iterate(solution, remainder, limit, squaredSize, (_, _) => wanted);

    /// <summary>
    /// The iteration itself. The size of a residual r is the caller's measure or else rᵀM⁻¹r, for the preconditioner M.
    /// Each system stops at the size that the caller derives from its first rᵀM⁻¹r.
    /// </summary>
    private bool Iterate(
        Tensor solution,
        Tensor remainder,
        int limit,
        Func<Tensor, Tensor>? squaredSize,
        Func<int, double, double> wanted
    )
    {
        using var scope = NewDisposeScope();
        long[] bySystem = [.. solution.shape.Select((_, axis) => axis == 0 ? systems : 1L)];
        Tensor Inner(Tensor left, Tensor right) =>
            left.reshape(systems, 1, -1).bmm(right.reshape(systems, -1, 1)).view(bySystem);

        Tensor direction = precondition(remainder).nan_to_num(0, 0, 0);
        Tensor alignment = Inner(remainder, direction);
        Tensor first = alignment.alias();
        int betweenReads = compute.UseCpuLoops ? 1 : IterationsBetweenReads;
        for (int iteration = 1; ; iteration++)
        {
            using var inner = NewDisposeScope();
            inner.Attach(direction);
            inner.Attach(alignment);

            // Where rounding has taken over, the length is 0 and nothing moves.
            Tensor product = multiply(direction);
            Tensor length = alignment.div(Inner(direction, product)).nan_to_num(0, 0, 0).ClampMinInPlace(0);
            solution.AddProductInPlace(direction, length);
            remainder.AddProductInPlace(product, length, -1);

            Tensor? preconditioned = squaredSize is null ? precondition(remainder) : null;
            Tensor? next = preconditioned is null ? null : Inner(remainder, preconditioned);
            if ((iteration - 1) % betweenReads == 0 || iteration >= limit)
            {
                double[][] read = TensorExtensions.Download(next ?? squaredSize!(remainder), first, length);
                int[] open =
                [
                    .. Enumerable.Range(0, systems).Where(system =>
                        !(read[0][system] <= wanted(system, read[1][system]))
                    ),
                ];
                if (iteration >= limit || Array.TrueForAll(open, system => read[2][system] == 0))
                {
                    return open.Length == 0;
                }
            }

            preconditioned ??= precondition(remainder);
            next ??= Inner(remainder, preconditioned);
            Tensor turned = preconditioned.PlusProduct(direction, next.div(alignment)).nan_to_num(0, 0, 0);
            (direction, alignment) = inner.MoveToOuter(turned, next);
        }
    }
}
