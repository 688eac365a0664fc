using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;

/// <summary>The kernel of each axis of a metric as a matrix, at one ε.</summary>
internal sealed class KernelMatrices : TensorOwner
{
    public KernelMatrices(DeviceCosts costs, double entropy)
    {
        Entropy = entropy;
        using var scope = NewDisposeScope();
        Axes = [.. costs.Axes.Select(axis => Keep(axis.Kernel(entropy, 0, axis.Length, 0, axis.Length).unsqueeze(0)))];
    }

    private KernelMatrices(KernelMatrices other) =>
        (Entropy, Axes) = (other.Entropy, [.. other.Axes.Select(matrix => Keep(matrix.alias()))]);

    public double Entropy { get; }

    /// <summary>Each is [1, destinations, origins].</summary>
    public IReadOnlyList<Tensor> Axes { get; }

    /// <summary>The same memory under another owner. It is freed when the last owner is disposed.</summary>
    public KernelMatrices Share() => new(this);
}
