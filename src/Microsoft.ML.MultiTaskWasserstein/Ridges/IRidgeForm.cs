using Microsoft.ML.MultiTaskWasserstein.Settings;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// A <see cref="RidgeRecipe"/> as a linear map from coefficients θ [outputs, size] to the scores of all rows, under a
/// penalty <c>½ Σ Λ θ²</c>. A form's tensors live in the dispose scope that it was made in.
/// </summary>
internal interface IRidgeForm
{
    /// <summary>Λ of the common bias. It is all but free, yet finite for a class that has no rows.</summary>
    const double BiasStrength = 1e-6;

    /// <summary>Λ, of the shape of θ, from λ [outputs, 1].</summary>
    Tensor Penalties(Tensor strengths);

    /// <summary>The scores, [outputs, rows].</summary>
    Tensor Predict(Tensor coefficients);

    /// <summary>The transpose of <see cref="Predict"/>.</summary>
    Tensor Correlate(Tensor values);

    /// <summary>An approximate inverse of the Hessian, given the loss's mean curvature [outputs, 1] and Λ.</summary>
    Func<Tensor, Tensor> Preconditioner(Tensor curvatures, Tensor penalties);

    /// <summary>The weights w that all tasks have in common, on the view's features: [outputs, features].</summary>
    Tensor CommonWeights(Tensor coefficients);

    /// <summary>
    /// The weights <c>w + v_t</c> on the view's features [outputs, tasks or 1, features], and the biases
    /// [outputs, tasks or 1, 1].
    /// </summary>
    (Tensor Weights, Tensor Biases) ToModel(Tensor coefficients);
}

/// <summary>What a form is made from.</summary>
/// <param name="Rows">All rows.</param>
/// <param name="Recipe">The view and the pooling.</param>
/// <param name="Scales">A further factor on each of the view's features, [features or 1].</param>
/// <param name="Weights">The rows' shares, or 0 where one is held out or has no label: [outputs or 1, rows].</param>
internal sealed record RidgeInput(RidgeRows Rows, RidgeRecipe Recipe, Tensor Scales, Tensor Weights)
{
    public double OwnWeights => Rows.Tasks > 1 ? Recipe.OwnWeights : 0;

    public double OwnBias => Rows is { Tasks: > 1, HasIntercept: true } ? Recipe.OwnBias : 0;
}
