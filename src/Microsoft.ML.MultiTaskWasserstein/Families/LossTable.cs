using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>The losses that apply to each kind of label, by their public names. No other code names a loss.</summary>
internal static class LossTable
{
    /// <summary>What a squared loss's score for yes or no is lowered by, so that its sign gives the answer.</summary>
    public const double BooleanThreshold = 0.5;

    private static readonly Dictionary<LabelKind, (MultiTaskLoss Name, LossTerm Loss)[]> Losses = new()
    {
        [LabelKind.Number] = [(MultiTaskLoss.Squared, new SquaredLossTerm())],
        [LabelKind.Boolean] =
        [
            (MultiTaskLoss.Logistic, new LogisticLoss()),
            (MultiTaskLoss.Squared, new SquaredLossTerm(Threshold: BooleanThreshold)),
        ],
        [LabelKind.Class] =
        [
            (MultiTaskLoss.Squared, new SquaredLossTerm()),
            (MultiTaskLoss.Multinomial, new MultinomialLoss()),
            (MultiTaskLoss.Logistic, new LogisticLoss()),
        ],
    };

    public static IReadOnlyDictionary<MultiTaskLoss, LossTerm> For(LabelKind labels) => Losses[labels].ToDictionary();

    /// <summary>The first that is listed.</summary>
    public static LossTerm DefaultFor(LabelKind labels) => Losses[labels][0].Loss;

    /// <summary>The name of the first loss that has some property, or null if none has.</summary>
    public static MultiTaskLoss? Find(LabelKind labels, Func<LossTerm, bool> suits) =>
        Losses[labels].Where(entry => suits(entry.Loss)).Select(entry => (MultiTaskLoss?)entry.Name).FirstOrDefault();
}
