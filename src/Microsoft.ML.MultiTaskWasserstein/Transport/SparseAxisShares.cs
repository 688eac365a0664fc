using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport;

/// <summary>
/// The CPU twin of <see cref="TensorAxisShares"/>: groups of lines, each a <see cref="TruncatedLogSumExp"/> on the
/// tensors' memory.
/// </summary>
internal sealed unsafe class SparseAxisShares : Shares
{
    private readonly ComputeContext _compute;
    private readonly TruncatedLogSumExp[] _groups;
    private readonly long _groupSize;

    public SparseAxisShares(
        CostAxis axis,
        Tensor logScalings,
        double entropy,
        double depth,
        SkippedTargets? skipped,
        ComputeContext compute
    )
    {
        _compute = compute;
        long lines = logScalings.size(0);

        // The lines of a group share each target's costs while they are in the cache.
        int groupLines = (int)(
            lines / skipped?.Mask.size(0) ?? Math.Min((lines + 1) / 2, Math.Max(8, 8192 / axis.Length))
        );
        _groupSize = (long)groupLines * axis.Length;
        _groups = new TruncatedLogSumExp[(lines + groupLines - 1) / groupLines];
        LogSums = Keep(skipped?.LogBounds.clone() ?? empty_like(logScalings));
        double* input = logScalings.Pointer();
        double* output = LogSums.Pointer();
        bool* mask = skipped is null ? null : (bool*)skipped.Mask.Pointer();
        compute.For(_groups.Length, logScalings.NumberOfElements * WorkCosts.Kernel.TruncatedSearch, group =>
        {
            int count = (int)Math.Min(groupLines, lines - ((long)group * groupLines));
            _groups[group] = new(
                axis,
                count,
                entropy,
                depth,
                mask is null ? null : mask + (group * axis.Length),
                input + (group * _groupSize),
                output + (group * _groupSize)
            );
        });
        Work =
            _groups.Sum(group => WorkCosts.Kernel.TruncatedRow * Own(group).RowCount)
            + (WorkCosts.Kernel.TruncatedPoint * logScalings.NumberOfElements);
    }

    public override Tensor LogSums { get; }

    public override double Work { get; }

    public override Tensor Average(Tensor sourceValues)
    {
        Tensor result = empty_like(sourceValues);
        double* input = sourceValues.Pointer();
        double* output = result.Pointer();
        _compute.For(_groups.Length, Work, group =>
            _groups[group].Average(input + (group * _groupSize), output + (group * _groupSize))
        );
        return result;
    }

    public override Tensor Spread(Tensor targetMasses)
    {
        Tensor result = zeros_like(targetMasses);
        double* input = targetMasses.Pointer();
        double* output = result.Pointer();
        _compute.For(_groups.Length, Work, group =>
            _groups[group].Spread(input + (group * _groupSize), output + (group * _groupSize))
        );
        return result;
    }
}
