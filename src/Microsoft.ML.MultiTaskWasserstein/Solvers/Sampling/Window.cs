using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>
/// The centers and extents that one move chooses from, and the atoms that tasks can reach from those centers. The
/// tensors live in the dispose scope that the window was made in.
/// </summary>
/// <param name="Centers">Features.</param>
/// <param name="Extents">Their indices.</param>
/// <param name="Reach">For each center, its neighbourhood as indices into the atoms' places.</param>
/// <param name="Kernels">From those places to [spreads · centers].</param>
/// <param name="Atoms">Each extent at each place.</param>
internal sealed record Window(int[] Centers, int[] Extents, int[][] Reach, Stencil Kernels, Atoms Atoms)
{
    /// <summary>One window for each extent.</summary>
    public static Window[] Everywhere(SourceProblem problem)
    {
        int[] all = [.. Enumerable.Range(0, problem.Prior.Features)];
        int[][] reach = Array.ConvertAll(problem.Prior.Neighborhoods, near => near.Features);
        Stencil kernels = KernelsOf(problem, all, reach);
        return
        [
            .. Enumerable
                .Range(0, problem.Prior.ExtentCount)
                .Select(extent => new Window(all, [extent], reach, kernels, Atoms.Everywhere(problem, extent))),
        ];
    }

    /// <summary>A few centers, at every extent.</summary>
    public static Window Around(SourceProblem problem, int pivot)
    {
        var numbering = new FeatureNumbering();
        int[] centers = problem.Prior.CentersAround(pivot);
        int[][] reach = Array.ConvertAll(centers, center =>
            numbering.Number(problem.Prior.Neighborhoods[center].Features)
        );
        int[] extents = [.. Enumerable.Range(0, problem.Prior.ExtentCount)];
        return new(
            centers,
            extents,
            reach,
            KernelsOf(problem, centers, reach),
            Atoms.At(problem, extents, [.. numbering.Features])
        );
    }

    private static Stencil KernelsOf(SourceProblem problem, int[] centers, int[][] reach) =>
        new(
            problem.Compute,
            [
                .. Enumerable
                    .Range(0, SourcePrior.SpreadCount)
                    .SelectMany(spread =>
                        centers.Zip(reach, (center, inputs) =>
                            new Stencil.Row(inputs, problem.Prior.Kernel(spread, center))
                        )
                    ),
            ]
        );
}
