using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// The factors on a view's features, which always give the rows a mean squared length of 1. A round of relevance scales
/// the features up where the outputs' weights, or those near them, were large in the round before. That is MTW's idea
/// for dense weights: outputs use nearby features. Each fold learns its own, from its training rows.
/// </summary>
internal static class Relevance
{
    /// <summary>A round scales each feature by this power of its energy. At ½ it would be a Lasso's.</summary>
    private const double Power = 0.35;

    /// <summary>One factor for all features, [1, 1, 1].</summary>
    public static Tensor FirstScales(RidgeProblem rows, FeatureView view) =>
        Normalizer(rows.Variances(view)).view(1, 1, 1);

    /// <summary>[folds, 1, features], from the last round's weights on the view [folds, outputs, features].</summary>
    public static Tensor NextScales(RidgeProblem rows, FeatureView view, Tensor weights)
    {
        Tensor squares = weights.Squared();
        Tensor energies = squares.div_(squares.sum(2, keepdim: true)).nan_to_num(0, 0, 0).sum(1, keepdim: true);
        Tensor scales = (view.Blur > 0 ? rows.Apply(new(Blur: FeatureView.Middle), energies) : energies)
            .ClampMin(1e-100)
            .log_()
            .MultiplyInPlace(Power)
            .exp_();
        return scales.mul_(Normalizer(scales.Squared().mul_(rows.Variances(view)))).contiguous();
    }

    private static Tensor Normalizer(Tensor squares) => squares.sum(-1, keepdim: true).rsqrt_().nan_to_num(1, 1, 1);
}
