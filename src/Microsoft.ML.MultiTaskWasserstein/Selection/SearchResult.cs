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
    /// Whether the features clearly help: by two standard errors or, on rows too few for that, by half the error.
    /// Labels that are constant need no help.
    /// </summary>
    public bool FeaturesHelp =>
        WithoutFeatures.StandardErrorsBehind(Best) > 2 || Best.Error <= WithoutFeatures.Error / 2 || WithoutFeatures.Error == 0;
}
