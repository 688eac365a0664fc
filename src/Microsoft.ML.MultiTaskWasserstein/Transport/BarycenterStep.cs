using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport;

/// <summary>
/// The barycenter that is best for given kernel sums: their power mean <c>q = (Σ_t w_t c_t^κ)^(1/κ)</c>, κ = ε/(ε+γ).
/// </summary>
internal static class BarycenterStep
{
    /// <summary>
    /// log q [groups, 1, points], from log c [groups, inputs, points] and weights [inputs, 1] that sum to 1 (null if
    /// equal).
    /// </summary>
    public static Tensor LogBarycenter(Tensor logSums, Tensor? weights, double kappa)
    {
        // κ is often 1e-4, so the powers are close to 1: expm1 and log1p keep the digits that dividing by κ magnifies.
        Tensor counted = weights is null ? logSums : logSums.Plus(weights.sign().log_());
        Tensor largest = counted.amax([1], keepdim: true).ClampMinInPlace(double.MinValue);
        Tensor powers = (counted - largest).MultiplyInPlace(kappa).expm1_();
        Tensor mean = weights is null
            ? powers.mean([1], keepdim: true)
            : powers.mul_(weights).sum(1, keepdim: true).ClampMinInPlace(-1.0);
        return mean.log1p_().MultiplyInPlace(1 / kappa).AddInPlace(largest);
    }
}
