using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Transport;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// What one point tells of the kernel sums at others: no <c>ε log c</c> rises by more than the largest rise of an
/// <c>ε log u</c>. A destination that is too light to matter even so keeps that bound in place of its sum, which
/// changes the dual by less than rounding does. Bounds pass from point to point, and a destination is summed anew once
/// its own has risen too far.
/// </summary>
internal sealed class SumBounds : TensorOwner
{
    private readonly Tensor _logScalings;
    private readonly Tensor _logSums;
    private readonly double _entropy;
    private readonly double _logLargestMass;
    private readonly Tensor? _fixedMask;

    /// <param name="point">The point.</param>
    /// <param name="skipSameDestinations">
    /// Whether to skip just what the point did, as a finite difference needs.
    /// </param>
    public SumBounds(DualPoint point, bool skipSameDestinations)
    {
        (_logScalings, _logSums) = (Keep(point.LogScalings.alias()), Keep(point.LogSums.view(point.LogScalings.shape)));
        (_entropy, _logLargestMass) = (point.Function.Penalty.Entropy, point.LogLargestMass);
        _fixedMask = skipSameDestinations
            ? Keep(point.Softmax.Skipped?.clone() ?? zeros_like(point.LogBarycenters, ScalarType.Bool))
            : null;
    }

    /// <summary>
    /// The rule where no other point is known, for a kernel that has bounds of its own. Such a kernel costs nothing
    /// from a feature to itself, so no sum is below its own feature's scaling.
    /// </summary>
    public static SkipRule Alone(WassersteinDual function, Tensor logScalings, double ceiling) =>
        new(null, bounds =>
            IsLight(
                function,
                bounds,
                Math.Min(
                    ceiling,
                    BarycenterStep
                        .LogBarycenter(function.Problem.ByPeers(logScalings), null, function.Penalty.Kappa)
                        .Largest()
                )
            )
        );

    public SkipRule At(WassersteinDual function, Tensor logScalings)
    {
        double ratio = _entropy / function.Penalty.Entropy;

        // A wider kernel raises ε log c too, by at most the change of ε times log p.
        Tensor rise = logScalings
            .Plus(_logScalings, -ratio)
            .amax([2], keepdim: true)
            .AddInPlace(Math.Max(0, 1 - ratio) * Math.Log(function.Problem.Features));
        return new(rise.Plus(_logSums, ratio).flatten(0, 1), bounds =>
            _fixedMask?.alias() ?? IsLight(function, bounds, _logLargestMass)
        );
    }

    private static Tensor IsLight(WassersteinDual function, Tensor bounds, double logLargestMass) =>
        BarycenterStep
            .LogBarycenter(function.Problem.ByPeers(bounds), null, function.Penalty.Kappa)
            .IsBelow(logLargestMass - function.Depth - Math.Log(function.Problem.Features));
}
