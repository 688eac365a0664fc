using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Penalties;

/// <summary>
/// The Hessian of a norm that ties the responses. A group is one feature in the responses of one copy of the outputs.
/// For each it is <c>(I − uuᵀ) / s</c>: flat along the group's own direction u, and curved across it.
/// </summary>
/// <param name="Norms">How far each group is from its kink at zero, [copies, features].</param>
/// <param name="Directions">u, [responses, features].</param>
/// <param name="Softness">s, [copies, features].</param>
internal sealed record GroupCurvature(Tensor Norms, Tensor Directions, Tensor Softness)
{
    public long Features { get; } = Norms.size(1);

    /// <summary>[responses, features] to the sum in each group, [copies, features].</summary>
    public Tensor Sums(Tensor values) => values.unflatten(0, Norms.size(0), -1).sum(1);

    /// <summary>A value for each group, made to broadcast against [responses, features].</summary>
    public Tensor PerResponse(Tensor byGroup) =>
        Norms.size(0) == 1 ? byGroup : byGroup.repeat_interleave(Directions.size(0) / Norms.size(0), dim: 0);
}
