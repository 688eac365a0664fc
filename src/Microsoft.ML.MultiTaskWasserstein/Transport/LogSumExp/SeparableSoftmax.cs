using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.LogSumExp;

/// <summary>
/// Log-domain softmax weights as a product of one stage for each axis. A stage works along the last axis, which then
/// moves to the front, so that after all stages the points are back in their own order.
/// </summary>
internal sealed class SeparableSoftmax : Softmax
{
    private readonly List<(Softmax Softmax, long Length)> _stages = [];

    public SeparableSoftmax(TransportKernel kernel, Tensor logScalings, SkippedDestinations? skipped = null)
    {
        using var scope = NewDisposeScope();
        ComputeContext compute = kernel.Costs.Compute;
        Tensor values = logScalings;
        foreach (DeviceAxis axis in kernel.Costs.Axes.Reverse())
        {
            Tensor vectors = values.contiguous().view(-1, axis.Length);
            Softmax stage = compute.UseCpuLoops
                ? SparseSoftmax.Along(axis.Host, vectors, kernel.Entropy, kernel.Depth, skipped, compute)
                : new TensorAxisSoftmax(axis, vectors, kernel.Entropy);
            _stages.Add((Own(stage), axis.Length));
            values = Rotate(stage.LogSums, logScalings.size(0), -1, axis.Length);
        }

        LogSums = Keep(values);
    }

    public override Tensor LogSums { get; }

    public override double Work => _stages.Sum(stage => stage.Softmax.Work);

    public override Tensor Average(Tensor originValues)
    {
        Tensor values = originValues.contiguous();
        foreach ((Softmax stage, long length) in _stages)
        {
            values = Rotate(stage.Average(values.view(-1, length)), originValues.size(0), -1, length);
        }

        return values;
    }

    public override Tensor Spread(Tensor destinationMasses)
    {
        Tensor masses = destinationMasses;
        for (int index = _stages.Count - 1; index >= 0; index--)
        {
            (Softmax stage, long length) = _stages[index];
            masses = stage.Spread(Rotate(masses, destinationMasses.size(0), length, -1).view(-1, length));
        }

        return masses.view(destinationMasses.shape);
    }

    private static Tensor Rotate(Tensor values, long batch, long rows, long columns) =>
        values.reshape(batch, rows, columns).transpose(1, 2).contiguous().view(batch, -1);
}
