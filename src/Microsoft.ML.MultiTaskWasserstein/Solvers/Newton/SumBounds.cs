using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Transport;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// Upper bounds on the kernel sums c at a new point, from those at the last: no <c>ε log c</c> rises by more than the
/// largest rise of an <c>ε log u</c>. If a destination's bound gives it a mass below rounding, its sum is skipped and
/// the bound stands in for it. Bounds pass from point to point, and a destination is summed again once its bound has
/// risen too far.
/// </summary>
internal sealed class SumBounds : TensorOwner
{
    private readonly Tensor _logScalings;
    private readonly Tensor _logSums;
    private readonly double _entropy;
    private readonly double _logLargestMass;
    private readonly Tensor? _fixedMask;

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
    /// The rule for skipping at a first point, for a kernel that supplies the upper bounds itself. A feature's cost to
    /// itself is 0 there, so its own scaling is a lower bound on its sum.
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
