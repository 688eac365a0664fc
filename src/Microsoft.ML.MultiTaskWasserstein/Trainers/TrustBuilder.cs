using Microsoft.ML.MultiTaskWasserstein.Adaptation;
using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using Microsoft.ML.MultiTaskWasserstein.Trust;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>For each point of a path, its scores on the rows that some folds hold out.</summary>
internal sealed record HeldOutRun(Folds Folds, ScoredRows Rows, float[][] Scores)
{
    /// <summary>The factor that makes a classifier's scores the best logits.</summary>
    public double BestScale(int point) => new ClassScores(Rows, Scores[point]).BestScale();

    public HeldOutPredictions Predictions(TrainingData data, int point, double? logitScale) =>
        new(data, Folds, (Rows, Scores[point]), logitScale);
}

/// <summary>Adds to a fit's record what tells how far to trust its predictions.</summary>
/// <param name="data">The training rows.</param>
/// <param name="options">The trainer's.</param>
/// <param name="log">For warnings.</param>
/// <param name="rows">The scores of held-out rows, if there are any.</param>
/// <param name="tasks">Those of held-out tasks.</param>
internal sealed class TrustBuilder(
    TrainingData data,
    MultiTaskOptions options,
    TrainingLog log,
    HeldOutRun? rows,
    HeldOutRun? tasks
)
{
    private RowCloud? _cloud;

    /// <summary>The record of a point of the path, and its held-out predictions in the order of the view.</summary>
    public (ModelRecord, float[]?[]?) AddTo(ModelRecord model, int point)
    {
        bool standardizes =
            options.StandardizeFeatures
            || model.Penalties.ParseBlend()?.Members.FirstOrDefault(member => member.Ridge is not null)?.Ridge
                is { View.Standardized: true };
        _cloud ??= CloudFitter.Fit(data.Rows, data.SamplingKeys, standardizes, options.NumberOfNoveltyAxes);
        HeldOutPredictions? heldOut = rows?.Predictions(data, point, model.ProbabilityScale);

        // An unseen task is never surer than a known one, whatever a few held-out tasks suggest.
        double? unseenScale =
            tasks is not null && options.CalibrateProbabilities && model.ProbabilityScale is double scale
                ? Math.Min(scale, tasks.BestScale(point))
                : null;
        double[][]? unseen = tasks?.Predictions(data, point, unseenScale ?? model.ProbabilityScale).Ranks();
        model = UnshownClasses.Restore(model, data) with
        {
            Cloud = _cloud,
            Errors = heldOut is null ? null : heldOut.Errors() with { Unseen = unseen },
            UnseenScale = unseenScale,
        };
        if (point == 0 && heldOut is not null)
        {
            log.NameWildRows(heldOut.WildRows());
        }

        model = options.IntervalCoverage is double coverage
            ? TrustColumns.WithIntervals(model, coverage, log.Warn)
            : model;
        return (options.AddNoveltyColumn ? TrustColumns.WithNovelty(model) : model, heldOut?.InViewOrder());
    }
}
