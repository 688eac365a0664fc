using Microsoft.ML.MultiTaskWasserstein.Designs;

namespace Microsoft.ML.MultiTaskWasserstein.Losses.Background;

/// <summary>Another loss with a dense background inside it. <see cref="BackgroundLoss"/> states it.</summary>
/// <param name="Smoothing">How the features are blurred, or null if they are not.</param>
/// <param name="Strength">λ, on each response's own part.</param>
/// <param name="Pooling">The strengths that tie the peers, or null if each has its own part alone.</param>
internal sealed record BackgroundLossTerm(
    LossTerm Inner,
    BlurWidths? Smoothing,
    double Strength,
    Pooling? Pooling = null
) : LossTerm
{
    public override bool GivesLogits => Inner.GivesLogits;

    public override bool CouplesOutputs => Inner.CouplesOutputs;

    public override RowLoss OfARow() => Inner.OfARow();

    public override ILoss On(Problem problem) => problem.Cached(this, () => new BackgroundLoss(problem, this));
}

/// <summary>The ε of a <see cref="Blur"/>, and that of the baseline that it takes off, if it does.</summary>
internal sealed record BlurWidths(double Width, double? Baseline = null);

/// <summary>The strengths of a background that is pooled over <see cref="Problem.Peers"/>.</summary>
/// <param name="Common">On the weights that all peers have in common.</param>
/// <param name="Bias">On how far each response's bias is from the common one.</param>
internal sealed record Pooling(double Common, double Bias);
