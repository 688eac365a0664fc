using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses;

/// <summary>
/// A smooth convex loss ℓ(z, y) of one row's scores z and labels y. <see cref="WeightedLoss"/> adds the rows' weights
/// and the biases, and derives the conjugate. Tensors are [..., outputs, rows], and results are new.
/// </summary>
internal abstract record RowLoss : LossTerm
{
    /// <summary>Whether each response has a free bias, if the model has biases at all.</summary>
    public bool FitsBiases { get; init; } = true;

    /// <summary>A number that no eigenvalue of ℓ's Hessian exceeds.</summary>
    public abstract double CurvatureBound { get; }

    /// <summary>
    /// Whether the residuals are confined to a range. The loss must then override <see cref="Bend"/>.
    /// </summary>
    public virtual bool HasBoundedResiduals => false;

    /// <summary>ℓ, in one term for each output.</summary>
    public abstract Tensor Values(Tensor scores, Tensor labels);

    /// <summary>
    /// The residuals −∂ℓ/∂z, and the curvatures w. The Hessian is <c>diag(w)</c>, or <c>diag(w) − wwᵀ</c> if the loss
    /// <see cref="LossTerm.CouplesOutputs"/>.
    /// </summary>
    public abstract (Tensor Residuals, Tensor Curvatures) Derivatives(Tensor scores, Tensor labels);

    /// <summary>Scores that give these residuals, and NaN where none do.</summary>
    public abstract Tensor ScoresOf(Tensor residuals, Tensor labels);

    /// <summary>
    /// The scores of residuals that are <c>residuals + change</c> to first order, and always within range.
    /// </summary>
    public virtual Tensor Bend(Tensor residuals, Tensor change, Tensor labels) =>
        ScoresOf(residuals.Plus(change), labels);

    /// <summary>Labels near the given ones for which no bias is infinite.</summary>
    /// <param name="halfRowIfNever">
    /// From a tensor that marks an outcome to half a row's weight where a response never has it, and 0 elsewhere.
    /// </param>
    public virtual Tensor Smoothed(Tensor labels, Func<Tensor, Tensor> halfRowIfNever) => labels.clone();

    public sealed override RowLoss OfARow() => this;

    public sealed override ILoss On(Problem problem) => problem.Cached(this, () => new WeightedLoss(problem, this));

    public sealed override LossTerm WithoutBiases() => this with { FitsBiases = false };
}

/// <summary><c>(y − z)² / 2</c> for each output.</summary>
internal sealed record HalfSquaredError : RowLoss
{
    public override double CurvatureBound => 1;

    public override Tensor Values(Tensor scores, Tensor labels) => (labels - scores).Squared().MultiplyInPlace(0.5);

    public override (Tensor Residuals, Tensor Curvatures) Derivatives(Tensor scores, Tensor labels) =>
        (labels - scores, ones_like(scores));

    public override Tensor ScoresOf(Tensor residuals, Tensor labels) => labels - residuals;
}
