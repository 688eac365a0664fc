using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Penalties;

/// <summary>
/// The exact update of a feature in all responses: the w that minimises <c>Σ_t (L_t w_t² / 2 − v_t w_t)</c> plus a
/// penalty, for the curvatures L and the linear terms v. The two methods are twins, and tests hold them to the same
/// answers.
/// </summary>
internal interface ICoordinateRule
{
    /// <summary>Whether the penalty is a sum of one term for each response.</summary>
    bool SeparatesResponses { get; }

    /// <summary>
    /// For all features at once, on any device: the map from v / L to w, all [responses, features]. Where L is 0, that
    /// ratio is taken as 0. The map may change its argument.
    /// </summary>
    /// <param name="curvatures">
    /// L. It has one row for all responses unless the penalty <see cref="SeparatesResponses"/>.
    /// </param>
    Func<Tensor, Tensor> Proximal(Tensor curvatures);

    /// <summary>For one feature, on the CPU. The result replaces the linear terms.</summary>
    void Minimize(Span<double> linearTerms, ReadOnlySpan<double> curvatures, int feature);
}
