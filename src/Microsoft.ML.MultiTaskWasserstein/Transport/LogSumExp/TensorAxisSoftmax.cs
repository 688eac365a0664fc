using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.LogSumExp;

/// <summary>
/// The log-sum-exp along one axis in tensor operations, for any device. <see cref="SparseSoftmax.Along"/> is its CPU
/// twin.
/// </summary>
internal sealed class TensorAxisSoftmax : Softmax
{
    /// <summary>
    /// Softmax weights beyond this count are not kept: each product forms them again, one run of destinations at a
    /// time.
    /// </summary>
    private const long DefaultMostStored = 1 << 25;

    private readonly DeviceAxis _axis;
    private readonly double _entropy;
    private readonly long _run;
    private readonly Tensor _logScalings;
    private readonly Tensor? _stored;

    public TensorAxisSoftmax(DeviceAxis axis, Tensor logScalings, double entropy, long mostStored = DefaultMostStored)
    {
        using var scope = NewDisposeScope();
        (_axis, _entropy, _logScalings) = (axis, entropy, Keep(logScalings.clone()));
        _run = Math.Clamp(mostStored / logScalings.NumberOfElements, 1, axis.Length);
        Tensor logSums = empty_like(logScalings);
        for (long first = 0; first < axis.Length; first += _run)
        {
            using var inner = NewDisposeScope();
            Tensor weights = Form(first, logSums);
            _stored = _run == axis.Length ? Keep(weights) : null;
        }

        LogSums = Keep(logSums);
    }

    public override Tensor LogSums { get; }

    public override double Work =>
        _logScalings.NumberOfElements
        * (double)_axis.Length
        * (_stored is null ? WorkCosts.Kernel.RecomputedTerm : WorkCosts.MemoryRead);

    public override Tensor Average(Tensor originValues)
    {
        Tensor result = empty_like(originValues);
        for (long first = 0; first < _axis.Length; first += _run)
        {
            using var scope = NewDisposeScope();
            Tensor weights = _stored ?? Form(first, null);
            result.narrow(1, first, weights.size(1)).copy_((weights * originValues.unsqueeze(1)).sum(2));
        }

        return result;
    }

    public override Tensor Spread(Tensor destinationMasses)
    {
        Tensor result = zeros_like(destinationMasses);
        for (long first = 0; first < _axis.Length; first += _run)
        {
            using var scope = NewDisposeScope();
            Tensor weights = _stored ?? Form(first, null);
            result.AddInPlace(destinationMasses.narrow(1, first, weights.size(1)).unsqueeze(1).bmm(weights).squeeze(1));
        }

        return result;
    }

    /// <summary>[vectors, run, origins]: the softmax weights of a run of destinations.</summary>
    private Tensor Form(long first, Tensor? logSums)
    {
        long count = Math.Min(_run, _axis.Length - first);
        Tensor terms = _logScalings.unsqueeze(1) - _axis.CostsTo(first, count).MultiplyInPlace(1 / _entropy);

        // A destination that no origin reaches has the sum 0, and no softmax weights.
        Tensor largest = terms.amax([2], keepdim: true).ClampMinInPlace(double.MinValue);
        Tensor sums = terms.sub_(largest).ExpOrZeroInPlace().sum(2, keepdim: true);
        logSums?.narrow(1, first, count).copy_(sums.log().AddInPlace(largest).squeeze(2));
        return terms.div_(sums.ClampMinInPlace(1.0));
    }
}
