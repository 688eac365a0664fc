using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// A <see cref="RidgeBatch"/> as a linear map from coefficients θ [ridges, outputs, size] to the scores of all rows,
/// under a penalty <c>½ Σ Λ θ²</c>. A form's tensors live in the dispose scope that it was made in.
/// </summary>
internal interface IRidgeForm
{
    /// <summary>Λ of the common bias. It is all but free, yet finite for a class that has no rows.</summary>
    const double BiasStrength = 1e-6;

    /// <summary>Λ, of the shape of θ, from λ [ridges, outputs, 1].</summary>
    Tensor Penalties(Tensor strengths);

    /// <summary>The scores, [ridges, outputs, rows].</summary>
    Tensor Predict(Tensor coefficients);

    /// <summary>The transpose of <see cref="Predict"/>.</summary>
    Tensor Correlate(Tensor values);

    /// <summary>An approximate inverse of the Hessian, given each output's mean curvature and Λ.</summary>
    Func<Tensor, Tensor> Preconditioner(Tensor curvatures, Tensor penalties);

    /// <summary>The weights w that all tasks have in common, on the view: [ridges, outputs, features].</summary>
    Tensor CommonWeights(Tensor coefficients);

    /// <summary>
    /// The weights <c>w + v_t</c> on the view's features [ridges, outputs, tasks or 1, features], and the biases
    /// [ridges, outputs, tasks or 1, 1].
    /// </summary>
    (Tensor Weights, Tensor Biases) ToModel(Tensor coefficients);
}
