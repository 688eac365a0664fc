using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>Multiplies gradients [folds, outputs, size] by the inverse of a Hessian, or by an approximation.</summary>
internal delegate Tensor InverseHessian(Tensor gradients);

/// <summary>
/// A <see cref="RidgeBatch"/> as a linear map from coefficients θ [folds, outputs, size] to the scores of all rows,
/// under a penalty <c>½ Σ Λ θ²</c>. A form's tensors live in the dispose scope that they were made in.
/// </summary>
internal interface IRidgeForm
{
    /// <summary>Λ of the common bias. It is all but free, yet finite for a class that has no rows.</summary>
    const double BiasStrength = 1e-6;

    /// <summary>Λ, [1, outputs, size], from each output's λ.</summary>
    Tensor Penalties(double[] strengths);

    /// <summary>The scores, [folds, outputs, rows].</summary>
    Tensor Predict(Tensor coefficients);

    /// <summary>The transpose of <see cref="Predict"/>.</summary>
    Tensor Correlate(Tensor values);

    /// <summary>
    /// The inverse of the Hessian, as a function of each output's λ. For least squares it is exact, unless the method
    /// is <see cref="RidgeMethod.Iterative"/>.
    /// </summary>
    /// <param name="curvatures">
    /// The loss's, times the rows' weights: [folds, outputs, rows]. Null for least squares.
    /// </param>
    Func<double[], InverseHessian> Weigh(Tensor? curvatures);

    /// <summary>The weights w that all tasks have in common, on the view: [folds, outputs, features].</summary>
    Tensor CommonWeights(Tensor coefficients);

    /// <summary>
    /// The weights <c>w + v_t</c> on the view's features [folds, outputs, tasks or 1, features], and the biases
    /// [folds, outputs, tasks, 1].
    /// </summary>
    (Tensor Weights, Tensor Biases) ToModel(Tensor coefficients);
}
