using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses;

/// <summary>
/// What the log-losses have in common. A residual is a label less a probability, so it is bounded, and the conjugate is
/// the negated entropy of those probabilities.
/// </summary>
internal abstract record LogLoss : RowLoss
{
    /// <summary>Probabilities are kept above e^−300, so that their products and logarithms stay finite.</summary>
    protected const double SmallestLog = -300;

    /// <summary>A probability that is negative by less than this is taken for a rounded 0.</summary>
    private const double Rounding = 1e-12;

    /// <summary>The fraction of itself that a probability may fall to along a straight line.</summary>
    private const double StraightDownTo = 0.2;

    public sealed override bool GivesLogits => true;

    public sealed override bool HasBoundedResiduals => true;

    /// <summary>The logarithms, in place. That of a negative probability is NaN.</summary>
    protected static Tensor Log(Tensor probabilities) =>
        Floored(probabilities.FillWhere(probabilities.IsBelow(-Rounding), double.NaN)).log_();

    /// <summary>
    /// The logarithm of each probability less a fall. The fall is straight, as the solver's constraints need, until a
    /// fifth of the probability is left. From there it follows a hyperbola, which stays positive.
    /// </summary>
    protected static Tensor LogAfter(Tensor probabilities, Tensor falls)
    {
        Tensor straight = falls.div(Floored(probabilities)).neg_().AddInPlace(1.0);
        Tensor bent = straight
            .neg()
            .AddInPlace(2 * StraightDownTo)
            .reciprocal_()
            .MultiplyInPlace(StraightDownTo * StraightDownTo);
        return where(straight.IsBelow(StraightDownTo), bent, straight).mul_(probabilities).log_();
    }

    private static Tensor Floored(Tensor probabilities) => probabilities.ClampMinInPlace(Math.Exp(SmallestLog));
}
