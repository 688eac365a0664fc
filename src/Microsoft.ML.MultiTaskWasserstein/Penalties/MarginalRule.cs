using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Penalties;

/// <summary>
/// The paper's update of θ⁺ or θ⁻ for fixed plans, whose penalty is <c>(β + αγ) w − αγ m log w</c> with m the plan's
/// marginal. It works on <c>sign · w</c>, so that both parts simply add up to θ.
/// </summary>
/// <param name="sign">1 for θ⁺, −1 for θ⁻.</param>
/// <param name="thresholds">β + αγ, [responses, features].</param>
/// <param name="barriers">αγm, [responses, features].</param>
internal sealed unsafe class MarginalRule(double sign, Tensor thresholds, Tensor barriers) : ICoordinateRule
{
    private readonly double* _thresholds = thresholds.is_cpu() ? thresholds.Pointer() : null;
    private readonly double* _barriers = barriers.is_cpu() ? barriers.Pointer() : null;
    private readonly int _features = (int)thresholds.size(1);

    public bool SeparatesResponses => true;

    // w is the positive root of L w² − v w − αγm. For v < 0 the second form does not cancel, and allows L = 0.
    public Func<Tensor, Tensor> Proximal(Tensor curvatures) =>
        point =>
        {
            Tensor v = point.mul_(curvatures).MultiplyInPlace(sign).sub_(thresholds);
            Tensor sum = v.Squared().AddProductInPlace(curvatures, barriers, 4.0).sqrt_().AddInPlace(v.abs());
            return where(v.IsBelow(0), barriers.Times(2) / sum, sum / curvatures.Times(2)).MultiplyInPlace(sign);
        };

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Minimize(Span<double> linearTerms, ReadOnlySpan<double> curvatures, int feature)
    {
        for (int response = 0; response < linearTerms.Length; response++, feature += _features)
        {
            double v = (sign * linearTerms[response]) - _thresholds[feature];
            double barrier = _barriers[feature];
            double sum = Math.Sqrt((v * v) + (4 * curvatures[response] * barrier)) + Math.Abs(v);
            linearTerms[response] = sign * (v >= 0 ? sum / (2 * curvatures[response]) : 2 * barrier / sum);
        }
    }
}
