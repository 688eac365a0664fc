using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Penalties;

/// <summary>
/// A norm that sets weights exactly to zero. Weights are [responses, features]. A result that is marked [responses or
/// 1, ...] has a row for each response if the norm <see cref="ICoordinateRule.SeparatesResponses"/>, and a single row
/// if it ties them. The norm's tensors live in the dispose scope that it was made in.
/// </summary>
internal interface INormPenalty : ICoordinateRule
{
    /// <summary>The strength of a ridge that goes with the norm.</summary>
    double Ridge => 0;

    /// <summary>
    /// The weights that carry no penalty, as a mask that broadcasts against them; null if there are none.
    /// </summary>
    Tensor? Unpenalized { get; }

    /// <summary>The penalty, [responses or 1, 1].</summary>
    Tensor Value(Tensor weights);

    /// <summary>
    /// Each feature's gradient over the largest gradient that the penalty can hold at zero, [responses or 1, features].
    /// A dual point is feasible if none is above 1. At θ = 0, the largest is the factor on the strength that keeps all
    /// weights at 0.
    /// </summary>
    Tensor Violations(Tensor gradients);

    /// <summary>
    /// How far each feature's gradient is above that largest gradient, and 0 if it is not, [responses or 1, features].
    /// </summary>
    Tensor Excess(Tensor gradients);

    /// <summary>
    /// The gradient of the norm, without the ridge, where the weights are not zero, [responses, features].
    /// </summary>
    Tensor Slopes(Tensor weights);

    /// <summary>The Hessian where the weights are not zero, or null if it is 0 there.</summary>
    GroupCurvature? CurvatureAt(Tensor weights);

    /// <summary>Which features must be in a working set, [responses or 1, features].</summary>
    Tensor Support(Tensor weights);

    /// <summary>Sets to 0, in place, those of the moved weights that were 0 before or have passed through it.</summary>
    Tensor StopAtKinks(Tensor before, Tensor moved);

    /// <summary>The penalty on some of the features, [responses or 1, k].</summary>
    INormPenalty Select(Tensor features);
}

/// <summary>
/// The Hessian of a norm that ties the responses. For each feature it is <c>(I − uuᵀ) / s</c> over the responses: flat
/// along the feature's own direction u, and curved across it.
/// </summary>
/// <param name="Norms">How far each feature is from its kink at zero, [1, features].</param>
/// <param name="Directions">u, [responses, features].</param>
/// <param name="Softness">s, [1, features].</param>
internal sealed record GroupCurvature(Tensor Norms, Tensor Directions, Tensor Softness);
