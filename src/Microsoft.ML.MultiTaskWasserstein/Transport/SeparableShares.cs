using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport;

/// <summary>
/// Log-domain shares as a product of one stage for each axis. A stage works along the last axis, which then moves
/// to the front, so that after all stages the points are back in their own order.
/// </summary>
internal sealed class SeparableShares : Shares
{
    private readonly List<(Shares Shares, long Length)> _stages = [];

    public SeparableShares(TransportKernel kernel, Tensor logScalings, SkippedTargets? skipped = null)
    {
        using var scope = NewDisposeScope();
        ComputeContext compute = kernel.Costs.Compute;
        Tensor values = logScalings;
        foreach (DeviceAxis axis in kernel.Costs.Axes.Reverse())
        {
            Tensor lines = values.contiguous().view(-1, axis.Length);
            Shares stage = compute.UseCpuLoops
                ? new SparseAxisShares(axis.Host, lines, kernel.Entropy, kernel.Depth, skipped, compute)
                : new TensorAxisShares(axis, lines, kernel.Entropy);
            _stages.Add((Own(stage), axis.Length));
            values = Rotate(stage.LogSums, logScalings.size(0), -1, axis.Length);
        }

        LogSums = Keep(values);
    }

    public override Tensor LogSums { get; }

    public override double Work => _stages.Sum(stage => stage.Shares.Work);

    public override Tensor Average(Tensor sourceValues)
    {
        Tensor values = sourceValues.contiguous();
        foreach ((Shares stage, long length) in _stages)
        {
            values = Rotate(stage.Average(values.view(-1, length)), sourceValues.size(0), -1, length);
        }

        return values;
    }

    public override Tensor Spread(Tensor targetMasses)
    {
        Tensor masses = targetMasses;
        for (int index = _stages.Count - 1; index >= 0; index--)
        {
            (Shares stage, long length) = _stages[index];
            masses = stage.Spread(Rotate(masses, targetMasses.size(0), length, -1).view(-1, length));
        }

        return masses.view(targetMasses.shape);
    }

    private static Tensor Rotate(Tensor values, long batch, long rows, long columns) =>
        values.reshape(batch, rows, columns).transpose(1, 2).contiguous().view(batch, -1);
}
