using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Transport;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses.Background;

/// <summary>
/// The matrix S that replaces each feature by a mean of those around it, weighted by <c>exp(−cost / ε)</c>. With a
/// baseline, most of a wider such mean is then taken off.
/// </summary>
internal sealed class Blur : TensorOwner
{
    /// <summary>What is left of the baseline still lets a fit use it, where the data insist.</summary>
    private const double BaselineShare = 0.9;

    // For each axis of the geometry, [targets, sources], with lines that sum to 1.
    private readonly Tensor[] _axes;
    private readonly Tensor[]? _baselineAxes;

    public Blur(ICosts costs, BlurWidths widths, ComputeContext compute)
    {
        using var scope = NewDisposeScope();
        using var onDevice = new DeviceCosts(costs, compute);
        Tensor[] Means(double width)
        {
            using var kernels = new KernelMatrices(onDevice, width);
            return
            [
                .. kernels.Axes.Select(kernel =>
                    Keep(kernel[0].div_(kernel[0].sum(1, keepdim: true).ClampMinInPlace(1e-300)))
                ),
            ];
        }

        (_axes, _baselineAxes) = (Means(widths.Width), widths.Baseline is double baseline ? Means(baseline) : null);
    }

    /// <summary>The <see cref="WorkCosts"/> of blurring one vector.</summary>
    public static double Work(ICosts costs) => 2.0 * costs.Count * costs.AxisLengths.Sum();

    /// <summary>S or its transpose times a matrix [features, vectors].</summary>
    public Tensor Apply(Tensor vectors, bool transposed = false)
    {
        Tensor near = Along(_axes, vectors, transposed);
        return _baselineAxes is null
            ? near
            : near.AddInPlace(Along(_baselineAxes, vectors, transposed), -BaselineShare);
    }

    private static Tensor Along(Tensor[] axes, Tensor vectors, bool transposed)
    {
        long[] shape = vectors.shape;
        long before = 1;
        foreach (Tensor axis in axes)
        {
            vectors = (transposed ? axis.t() : axis).matmul(vectors.reshape(before, axis.size(0), -1));
            before *= axis.size(0);
        }

        return vectors.reshape(shape);
    }
}
