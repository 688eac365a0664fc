using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport;

/// <summary>
/// The kernel applied to a batch of scalings u: the sums <c>c_j = Σ_i u_i K_ij</c>, and the share
/// <c>π_ij = u_i K_ij / c_j</c> that each source has in each target, as a linear operator. All tensors are
/// [batch, points].
/// </summary>
internal abstract class Shares : TensorOwner
{
    /// <summary>log c.</summary>
    public abstract Tensor LogSums { get; }

    /// <summary>
    /// The <see cref="SkippedTargets.Mask"/> of the targets whose sums may be mere bounds; null if none.
    /// </summary>
    public Tensor? Skipped { get; private set; }

    /// <summary>The <see cref="WorkCosts"/> of one <see cref="Average"/> or <see cref="Spread"/>.</summary>
    public abstract double Work { get; }

    /// <summary>For each target j, <c>Σ_i π_ij value_i</c>.</summary>
    public abstract Tensor Average(Tensor sourceValues);

    /// <summary>For each source i, <c>Σ_j π_ij mass_j</c>.</summary>
    public abstract Tensor Spread(Tensor targetMasses);

    public Shares Skipping(SkippedTargets? skipped)
    {
        Skipped = skipped is null ? null : Keep(skipped.Mask);
        return this;
    }

    /// <summary><see cref="IKernel.SharesBetween"/>, in place of the log K between those sources and targets.</summary>
    public Tensor FromExponents(Tensor exponents, Tensor logScalings, Tensor sources, Tensor targets) =>
        exponents
            .AddInPlace(logScalings.gather(2, sources).unsqueeze(3))
            .sub_(
                LogSums
                    .view(sources.size(0), sources.size(1), -1)
                    .gather(2, targets.unsqueeze(1).expand(-1, sources.size(1), -1))
                    .unsqueeze(2)
            )
            .ClampMinInPlace(-60)
            .ClampMaxInPlace(0)
            .exp_();
}
