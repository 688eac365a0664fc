using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Transport;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// What one point tells of the kernel sums at others: no <c>ε log c</c> rises by more than the largest rise of an
/// <c>ε log u</c>. A target that is too light to matter even so keeps that bound in place of its sum, which changes the
/// dual by less than rounding does. Bounds pass from point to point, and a target is summed anew once its own has risen
/// too far.
/// </summary>
internal sealed class SumBounds : TensorOwner
{
    private readonly Tensor _logScalings;
    private readonly Tensor _logSums;
    private readonly double _entropy;
    private readonly double _logLargestMass;
    private readonly Tensor? _fixedMask;

    /// <param name="point">A point on all features.</param>
    /// <param name="skipSameTargets">Whether to skip just what the point did, as a finite difference needs.</param>
    public SumBounds(DualPoint point, bool skipSameTargets)
    {
        (_logScalings, _logSums) = (Keep(point.LogScalings.alias()), Keep(point.LogSums.alias()));
        (_entropy, _logLargestMass) = (point.Function.Penalty.Entropy, point.LogLargestMass);
        _fixedMask = skipSameTargets
            ? Keep(point.Skipped?.clone() ?? zeros_like(point.LogBarycenters, ScalarType.Bool))
            : null;
    }

    public SkippedTargets At(WassersteinDual function, Tensor logScalings)
    {
        double ratio = _entropy / function.Penalty.Entropy;
        double logCount = Math.Log(function.Problem.Features);

        // A wider kernel raises ε log c too, by at most the change of ε times log p.
        Tensor rise = logScalings
            .Plus(_logScalings, -ratio)
            .amax([2], keepdim: true)
            .AddInPlace(Math.Max(0, 1 - ratio) * logCount);
        Tensor bounds = rise.Plus(_logSums, ratio);
        Tensor isLight = _fixedMask?.alias()
            ?? BarycenterStep
                .LogBarycenter(bounds, null, function.Penalty.Kappa)
                .IsBelow(_logLargestMass - function.Depth - logCount);
        return new(isLight, bounds.flatten(0, 1));
    }
}
