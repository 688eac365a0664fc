namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>What a search is told, beside the model and its rows.</summary>
/// <param name="Given">The penalties and the loss that the user has set.</param>
/// <param name="FitBackground">Whether every candidate has a background or none; null lets the search decide.</param>
/// <param name="TasksShareALabel">
/// Whether the tasks come from one label column, so that their weights may be alike.
/// </param>
/// <param name="HasSamplingKeys">Whether rows are tied in ways that only the folds know of.</param>
internal sealed record SearchRequest(
    MultiTaskPenalties Given,
    bool? FitBackground,
    bool TasksShareALabel,
    bool HasSamplingKeys
);
