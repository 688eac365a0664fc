using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Transport;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses.Background;

/// <summary>The matrix S that replaces each feature by a mean of those around it, weighted by <c>exp(−cost / ε)</c>.</summary>
internal sealed class Blur : TensorOwner
{
    // For each axis of the geometry, [targets, sources], with lines that sum to 1.
    private readonly Tensor[] _axes;

    public Blur(ICosts costs, double smoothing, ComputeContext compute)
    {
        using var scope = NewDisposeScope();
        using var onDevice = new DeviceCosts(costs, compute);
        using var kernels = new KernelMatrices(onDevice, smoothing);
        _axes = [.. kernels.Axes.Select(kernel => Keep(kernel[0].div_(kernel[0].sum(1, keepdim: true).ClampMinInPlace(1e-300))))];
    }

    /// <summary>The <see cref="WorkCosts"/> of blurring one vector.</summary>
    public static double Work(ICosts costs) => 2.0 * costs.Count * costs.Axes.Sum(axis => (double)axis.Length);

    /// <summary>S or its transpose times a matrix [features, vectors].</summary>
    public Tensor Apply(Tensor vectors, bool transposed = false)
    {
        long[] shape = vectors.shape;
        long before = 1;
        foreach (Tensor axis in _axes)
        {
            vectors = (transposed ? axis.t() : axis).matmul(vectors.reshape(before, axis.size(0), -1));
            before *= axis.size(0);
        }

        return vectors.reshape(shape);
    }
}
