using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport;

/// <summary>The kernel of each axis of a metric as a matrix, at one ε.</summary>
internal sealed class KernelMatrices : TensorOwner
{
    private const long EntriesPerRun = 1 << 20;

    public KernelMatrices(DeviceCosts costs, double entropy)
    {
        Entropy = entropy;
        Axes = [.. costs.Axes.Select(axis => Matrix(axis, costs.Compute))];
    }

    private KernelMatrices(KernelMatrices other) =>
        (Entropy, Axes) = (other.Entropy, [.. other.Axes.Select(matrix => Keep(matrix.alias()))]);

    public double Entropy { get; }

    /// <summary>Each is [1, targets, sources].</summary>
    public IReadOnlyList<Tensor> Axes { get; }

    /// <summary>The same memory under another owner. It is freed when the last owner is disposed.</summary>
    public KernelMatrices Share() => new(this);

    private Tensor Matrix(DeviceAxis axis, ComputeContext compute)
    {
        Tensor matrix = Keep(compute.Empty(1, axis.Length, axis.Length));
        long run = Math.Max(1, EntriesPerRun / axis.Length);
        for (long first = 0; first < axis.Length; first += run)
        {
            using var scope = NewDisposeScope();
            long count = Math.Min(run, axis.Length - first);
            matrix
                .narrow(1, first, count)
                .copy_(axis.CostsTo(first, count).MultiplyInPlace(-1 / Entropy).ExpOrZeroInPlace());
        }

        return matrix;
    }
}
