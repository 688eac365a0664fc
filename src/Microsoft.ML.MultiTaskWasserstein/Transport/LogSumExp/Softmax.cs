using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.LogSumExp;

/// <summary>
/// The kernel applied to a batch of scalings u: the sums <c>c_j = Σ_i u_i K_ij</c>, and the softmax weight
/// <c>π_ij = u_i K_ij / c_j</c> that each origin has in each destination, as a linear operator. All tensors are
/// [batch, points].
/// </summary>
internal abstract class Softmax : TensorOwner
{
    /// <summary>log c.</summary>
    public abstract Tensor LogSums { get; }

    /// <summary>
    /// The <see cref="SkippedDestinations.Mask"/> of the destinations whose sums may be mere bounds; null if none.
    /// </summary>
    public Tensor? Skipped { get; private set; }

    /// <summary>The <see cref="WorkCosts"/> of one <see cref="Average"/> or <see cref="Spread"/>.</summary>
    public abstract double Work { get; }

    /// <summary>For each destination j, <c>Σ_i π_ij value_i</c>.</summary>
    public abstract Tensor Average(Tensor originValues);

    /// <summary>For each origin i, <c>Σ_j π_ij mass_j</c>.</summary>
    public abstract Tensor Spread(Tensor destinationMasses);

    public Softmax Skipping(SkippedDestinations? skipped)
    {
        Skipped = skipped is null ? null : Keep(skipped.Mask);
        return this;
    }

    /// <summary>
    /// Turns log K between some origins and destinations, in place, into their softmax weights: see
    /// <see cref="IKernel.SoftmaxBetween"/>.
    /// </summary>
    public Tensor FromExponents(Tensor exponents, Tensor logScalings, Tensor origins, Tensor destinations) =>
        exponents
            .AddInPlace(logScalings.gather(2, origins).unsqueeze(3))
            .sub_(
                LogSums
                    .view(origins.size(0), origins.size(1), -1)
                    .gather(2, destinations.unsqueeze(1).expand(-1, origins.size(1), -1))
                    .unsqueeze(2)
            )
            .ClampMinInPlace(-60)
            .ClampMaxInPlace(0)
            .exp_();
}
