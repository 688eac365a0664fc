using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport;

/// <summary>
/// The log-sum-exp along one axis in tensor operations, for any device. <see cref="SparseAxisShares"/> is its CPU twin.
/// </summary>
internal sealed class TensorAxisShares : Shares
{
    /// <summary>
    /// Shares beyond this count are not kept: each product forms them again, one run of targets at a time.
    /// </summary>
    private const long DefaultMostStored = 1 << 25;

    private readonly DeviceAxis _axis;
    private readonly double _entropy;
    private readonly long _run;
    private readonly Tensor _logScalings;
    private readonly Tensor? _stored;

    public TensorAxisShares(DeviceAxis axis, Tensor logScalings, double entropy, long mostStored = DefaultMostStored)
    {
        using var scope = NewDisposeScope();
        (_axis, _entropy, _logScalings) = (axis, entropy, Keep(logScalings.clone()));
        _run = Math.Clamp(mostStored / logScalings.NumberOfElements, 1, axis.Length);
        Tensor logSums = empty_like(logScalings);
        for (long first = 0; first < axis.Length; first += _run)
        {
            using var inner = NewDisposeScope();
            Tensor shares = Form(first, logSums);
            _stored = _run == axis.Length ? Keep(shares) : null;
        }

        LogSums = Keep(logSums);
    }

    public override Tensor LogSums { get; }

    public override double Work =>
        _logScalings.NumberOfElements
        * (double)_axis.Length
        * (_stored is null ? WorkCosts.Kernel.RecomputedShare : WorkCosts.MemoryRead);

    public override Tensor Average(Tensor sourceValues)
    {
        Tensor result = empty_like(sourceValues);
        for (long first = 0; first < _axis.Length; first += _run)
        {
            using var scope = NewDisposeScope();
            Tensor shares = _stored ?? Form(first, null);
            result.narrow(1, first, shares.size(1)).copy_((shares * sourceValues.unsqueeze(1)).sum(2));
        }

        return result;
    }

    public override Tensor Spread(Tensor targetMasses)
    {
        Tensor result = zeros_like(targetMasses);
        for (long first = 0; first < _axis.Length; first += _run)
        {
            using var scope = NewDisposeScope();
            Tensor shares = _stored ?? Form(first, null);
            result.AddInPlace(targetMasses.narrow(1, first, shares.size(1)).unsqueeze(1).bmm(shares).squeeze(1));
        }

        return result;
    }

    /// <summary>[lines, run, sources]: the shares of a run of targets.</summary>
    private Tensor Form(long first, Tensor? logSums)
    {
        long count = Math.Min(_run, _axis.Length - first);
        Tensor terms = _logScalings.unsqueeze(1) - _axis.CostsTo(first, count).MultiplyInPlace(1 / _entropy);

        // A target that no source reaches has the sum 0, and no shares.
        Tensor largest = terms.amax([2], keepdim: true).ClampMinInPlace(double.MinValue);
        Tensor sums = terms.sub_(largest).ExpOrZeroInPlace().sum(2, keepdim: true);
        logSums?.narrow(1, first, count).copy_(sums.log().AddInPlace(largest).squeeze(2));
        return terms.div_(sums.ClampMinInPlace(1.0));
    }
}
