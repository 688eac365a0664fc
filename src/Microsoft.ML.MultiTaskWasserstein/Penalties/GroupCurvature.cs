using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Penalties;

/// <summary>
/// The Hessian of a norm that ties the responses. For each feature it is <c>(I − uuᵀ) / s</c> over the responses: flat
/// along the feature's own direction u, and curved across it.
/// </summary>
/// <param name="Norms">How far each feature is from its kink at zero, [1, features].</param>
/// <param name="Directions">u, [responses, features].</param>
/// <param name="Softness">s, [1, features].</param>
internal sealed record GroupCurvature(Tensor Norms, Tensor Directions, Tensor Softness);
