using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>
/// The patches that a move chooses from: some extents, each at some places. The tensors live in the dispose scope that
/// they were made in.
/// </summary>
/// <param name="Patches">From all features to the atoms, [extents · places]; null if they are the same.</param>
/// <param name="Scales">See <see cref="PatchColumns.Scales"/>: [tasks, atoms].</param>
internal sealed record Atoms(Stencil? Patches, Tensor Scales)
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Atoms Of(SourceProblem problem, int[] extents, int[] places)
    {
        var patches = new Stencil.Row[extents.Length * places.Length];
        double[] scales = new double[problem.Tasks.Length * patches.Length];
        for (int atom = 0; atom < patches.Length; atom++)
        {
            (int extent, int place) = (extents[atom / places.Length], places[atom % places.Length]);
            patches[atom] = new(problem.Prior.Neighborhoods[place].Features, problem.Prior.PatchWeights(extent, place));
            for (int task = 0; task < problem.Tasks.Length; task++)
            {
                scales[(task * patches.Length) + atom] = problem.Tasks[task].Columns.Scales[extent][place];
            }
        }

        return new(new(problem.Compute, patches), problem.Compute.Upload(scales, problem.Tasks.Length, patches.Length));
    }
}
