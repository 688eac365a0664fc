using Microsoft.ML.MultiTaskWasserstein.CrossValidation;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>What a search chose, and how well that did on held-out rows.</summary>
/// <param name="table">Every candidate that was scored, the choice among them.</param>
/// <param name="settingOf">The public setting that repeats a row of the table.</param>
internal sealed class SearchResult(
    PathResult choice,
    ScoreTable table,
    Func<ScoredCandidate, MultiTaskPenalties> settingOf
)
{
    public ScoredCandidate Best => choice.Best;

    public MultiTaskPenalties Setting { get; } = settingOf(choice.Best);

    public (MultiTaskPenalties Setting, ScoredCandidate Row)[] Table { get; } =
        [.. table.Rows.Select(row => (settingOf(row), row))];

    /// <summary>A model with no features, on the same rows.</summary>
    public ScoredCandidate WithoutFeatures { get; } = table.WithoutFeatures();

    /// <summary>
    /// The rows that were held out, and the choice's scores of them by the fits that had not seen them.
    /// </summary>
    public (ScoredRows Rows, float[] Scores) HeldOut => (table.HeldOut, choice.Scores.Values);

    /// <summary>For a classifier, the factor that makes the choice's scores logits.</summary>
    public double LogitScale => Best.LogitScale ?? table.BestScale(choice.Scores);

    /// <summary>The members of a blend that were not tried or were stopped, each with the reason.</summary>
    public string[] LeftOut { get; init; } = [];

    /// <inheritdoc cref="PathSearch.RanOut"/>
    public bool RanOut { get; init; }

    /// <summary>
    /// The best single model. A blend's own error flatters it, since its weights were chosen on the same rows.
    /// </summary>
    public ScoredCandidate Leader { get; init; } = choice.Best;

    /// <summary>
    /// Whether the features clearly help. The choice must beat a model without them, and that model must get no weight
    /// beside the leader or, on rows too few to show that, have twice its error. Constant labels need no help.
    /// </summary>
    public bool FeaturesHelp =>
        WithoutFeatures.Error == 0
        || (
            Math.Max(Best.Error, Leader.Error) < WithoutFeatures.Error
            && (
                MemberWeights.Beside(WithoutFeatures with { Converged = Leader.Converged }, Leader)
                    < MemberWeights.Negligible
                || Leader.Error <= WithoutFeatures.Error / 2
            )
        );
}
