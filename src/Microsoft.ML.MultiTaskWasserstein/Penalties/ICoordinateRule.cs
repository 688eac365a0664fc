using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Penalties;

/// <summary>
/// The exact update of one feature in all tasks: the w that minimises <c>Σ_t (L_t w_t² / 2 − v_t w_t)</c> plus a
/// penalty. The two methods are twins, and tests hold them to the same answers.
/// </summary>
internal interface ICoordinateRule
{
    /// <summary>On any device. The pulls v, the curvatures L and the result are [tasks, 1].</summary>
    Tensor Minimize(Tensor pulls, Tensor curvatures, int feature);

    /// <summary>On the CPU. The result replaces the pulls.</summary>
    void Minimize(Span<double> pulls, ReadOnlySpan<double> curvatures, int feature);
}
