using System.Runtime.CompilerServices;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>
/// The patches that a move chooses from: some extents, each at some places. The tensors live in the dispose scope that
/// they were made in.
/// </summary>
/// <param name="Patches">From the features to the atoms, [extents · places].</param>
/// <param name="Scales">See <see cref="PatchColumns.Scales"/>: [tasks, atoms].</param>
internal sealed record Atoms(Patches Patches, Tensor Scales)
{
    /// <summary>The extents must be in rising order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Atoms At(SourceProblem problem, int[] extents, int[] places)
    {
        double[] scales = new double[problem.Tasks.Length * extents.Length * places.Length];
        int next = 0;
        foreach (SourceTask task in problem.Tasks)
        {
            foreach (int extent in extents)
            {
                double[] byPlace = task.Columns.Scales[extent];
                foreach (int place in places)
                {
                    scales[next++] = byPlace[place];
                }
            }
        }

        return new(
            Patches.At(problem.Prior, problem.Compute, extents, places),
            problem.Compute.Upload(scales, problem.Tasks.Length, extents.Length * places.Length)
        );
    }

    /// <summary>One extent at every feature.</summary>
    public static Atoms Everywhere(SourceProblem problem, int extent) =>
        new(
            Patches.Everywhere(problem.Prior, problem.Compute, extent),
            problem.Compute.Upload(
                [.. problem.Tasks.SelectMany(task => task.Columns.Scales[extent])],
                problem.Tasks.Length,
                problem.Prior.Features
            )
        );
}
