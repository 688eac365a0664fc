using System.Runtime.CompilerServices;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>One pass of coordinate descent over a design's features, for all tasks at once.</summary>
internal static class CoordinateSweep
{
    /// <param name="rule">The update.</param>
    /// <param name="design">X.</param>
    /// <param name="squaredNorms">‖x_tj‖², [tasks, features].</param>
    /// <param name="noise">σ, [tasks, 1].</param>
    /// <param name="weights">[tasks, features], updated in place.</param>
    /// <param name="residuals">y − Xθ, [tasks, rows], kept up to date.</param>
    public static void Run(ICoordinateRule rule, Design design, Tensor squaredNorms, Tensor noise, Tensor weights, Tensor residuals)
    {
        if (design.Compute.UseCpuLoops)
        {
            RunOnMemory(rule, design, squaredNorms, noise, weights, residuals);
            return;
        }

        for (int feature = 0; feature < design.Features; feature++)
        {
            using var scope = NewDisposeScope();
            Tensor column = design.Columns.select(1, feature), weight = weights.narrow(1, feature, 1), norms = squaredNorms.narrow(1, feature, 1);
            Tensor pulls = (column * residuals).sum(1, keepdim: true).AddProduct(norms, weight).div_(noise);
            Tensor updated = rule.Minimize(pulls, norms / noise, feature);
            residuals.AddProduct(column, weight - updated);
            weight.copy_(updated);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static unsafe void RunOnMemory(ICoordinateRule rule, Design design, Tensor squaredNorms, Tensor noise, Tensor weights, Tensor residuals)
    {
        int features = design.Features, rows = design.Rows;
        double* columns = design.Columns.Pointer(), norms = squaredNorms.Pointer(), w = weights.Pointer(), r = residuals.Pointer();
        long taskStride = design.IsShared ? 0 : (long)features * rows;
        double[] precisions = Array.ConvertAll(noise.AsSpan().ToArray(), level => 1 / level);
        double[] pulls = new double[precisions.Length], curvatures = new double[precisions.Length];
        for (int feature = 0; feature < features; feature++, columns += rows)
        {
            for (int task = 0, at = feature; task < pulls.Length; task++, at += features)
            {
                curvatures[task] = norms[at] * precisions[task];
                pulls[task] = (VectorMath.Dot(columns + (task * taskStride), r + ((long)task * rows), rows) * precisions[task]) + (curvatures[task] * w[at]);
            }

            rule.Minimize(pulls.AsSpan(), curvatures, feature);
            for (int task = 0, at = feature; task < pulls.Length; task++, at += features)
            {
                if (pulls[task] != w[at])
                {
                    VectorMath.AddScaled(r + ((long)task * rows), w[at] - pulls[task], columns + (task * taskStride), rows);
                    w[at] = pulls[task];
                }
            }
        }
    }
}
