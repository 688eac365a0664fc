using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>The automatic choice of all that the user left open: a blend, or the best single model.</summary>
/// <param name="folds">Runs the fits.</param>
/// <param name="paths">The model's candidates.</param>
/// <param name="fitBackground">The user's wish for dense weights, if there is one.</param>
internal sealed class PenaltySearch(FoldScheduler folds, CandidatePaths paths, bool? fitBackground)
{
    private readonly ModelSpecification _model = folds.Model;

    /// <summary>The best of the user's own candidates, all of which are tried.</summary>
    public static SearchResult Among(FoldScheduler folds, MultiTaskPenalties[] listed)
    {
        Candidate[] candidates = Array.ConvertAll(listed, setting =>
            CandidateText.Read(setting, folds.Model.Family.Kind)
        );
        var table = new ScoreTable(folds, candidates.Any(folds.Model.GivesLogits), listed[0].LabelScales);
        PathResult best = new PathSearch(folds, table).Follow([new("", candidates)]);
        return new(best, table, row => listed[table.Rows.FindIndex(other => ReferenceEquals(other, row))]);
    }

    public SearchResult Run()
    {
        ModelFamily family = _model.Family;
        MultiTaskPenalties context = paths.Context;
        bool mayBlend = family is { AcceptsAnyLoss: true, Prerequisites.Length: > 0 } && !_model.Rows.NonNegative;
        if (paths.AllOpen && (fitBackground ?? mayBlend))
        {
            return new BlendSearch(folds, paths, new()).Run();
        }

        // Strengths that are given belong to one objective, so its background is part of it.
        context = fitBackground == true ? new BlendSearch(folds, paths, new()).WithBestBackground() : context;

        // With more features than rows, least squares can fit any classes. With fewer, it may hide a middle or a rare
        // one. Which path is best hardly depends on the loss, so only that one is tried again.
        MultiTaskLoss? second =
            paths is { AllOpen: true, IsTall: true }
            && context.Loss is null
            && family.AcceptsAnyLoss
            && _model.Labels == LabelKind.Class
                ? LossTable.Find(_model.Labels, loss => loss.GivesLogits)
                : null;
        var table = new ScoreTable(
            folds,
            second is not null || _model.LossOf(context).GivesLogits,
            context.LabelScales
        );
        var search = new PathSearch(folds, table);
        PathResult best = search.Follow(paths.Of(family, context, isCoarse: fitBackground == true));
        if (second is not null)
        {
            SearchPath<Candidate> again = paths.Of(family, context with { Loss = second }, isCoarse: true)[best.Path];
            best = PathSearch.Better(best, search.Follow([again]));
        }

        best = PathSearch.Climb(best, paths.DirectionsFrom(best), (near, path) => search.Follow([path], near: near));
        return new(best, table, row => ((SparseCandidate)row.Candidate).Penalties) { RanOut = search.RanOut };
    }
}
