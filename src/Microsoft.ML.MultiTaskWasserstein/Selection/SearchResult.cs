using Microsoft.ML.MultiTaskWasserstein.CrossValidation;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>What a search chose, and how well that did on held-out rows.</summary>
/// <param name="Best">The choice.</param>
/// <param name="Table">Every candidate that was scored, the choice among them.</param>
/// <param name="WithoutFeatures">A model with no features, on the same rows.</param>
/// <param name="LogitScale">For a classifier, the factor that makes the choice's scores logits.</param>
internal sealed record SearchResult(
    ScoredCandidate Best,
    ScoredCandidate[] Table,
    ScoredCandidate WithoutFeatures,
    double? LogitScale
)
{
    /// <summary>The members of a blend that were not tried, each with the reason.</summary>
    public string[] LeftOut { get; init; } = [];

    /// <inheritdoc cref="PathSearch.RanOut"/>
    public bool RanOut { get; init; }

    /// <summary>
    /// The best single model. A blend's own error flatters it, since its shares come from the same rows.
    /// </summary>
    public ScoredCandidate Leader { get; init; } = Best;

    /// <summary>
    /// Whether the features clearly help: a model without them would get no share or, on rows too few to show that, has
    /// twice the error.
    /// Labels that are constant need no help.
    /// </summary>
    public bool FeaturesHelp =>
        (
            Leader.Error < WithoutFeatures.Error
            && Shares.Beside(WithoutFeatures with { Converged = Leader.Converged }, Leader) < Shares.Negligible
        )
        || Leader.Error <= WithoutFeatures.Error / 2
        || WithoutFeatures.Error == 0;
}
