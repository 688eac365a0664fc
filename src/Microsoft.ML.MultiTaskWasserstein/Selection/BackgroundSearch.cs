using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// Scores on the folds the few backgrounds that the <see cref="BackgroundTuner"/> suggests, and picks one.
/// </summary>
internal sealed class BackgroundSearch(
    FoldScheduler folds,
    HeldOutError error,
    FitCounter counter,
    BackgroundTuner tuner,
    CandidatePaths paths,
    SearchRequest request
)
{
    /// <summary>
    /// A log-loss's λ, over the rows' mean squared length and times their number from 100 on. So weak a ridge nearly
    /// maximises the margin, which few rows cannot improve on: tuning it makes it too strong.
    /// </summary>
    private const double LogLossStrength = 1e-2;

    /// <summary>
    /// The features that a log-loss's blur covers. A mild blur nearly always helps, and tuning it adds more noise than
    /// it gains.
    /// </summary>
    private const double LogLossBlur = 5;

    /// <summary>
    /// Logits spread about five times as far as scores for labels of 0 and 1, under a fifth of the curvature.
    /// </summary>
    private const double LogitStrengths = 0.2;

    /// <summary>The squared model's weight in an average of two classifiers, against 1 for the other.</summary>
    private const double SquaredWeight = 0.5;

    private const double StandardErrors = 2;

    private readonly ModelSpecification _model = folds.Model;

    public List<ScoredCandidate> Table { get; } = [];

    /// <summary>
    /// The best candidate with a background alone, and a background for the model's own penalties to join.
    /// </summary>
    public (ScoredCandidate Best, MultiTaskPenalties Setting) Run(MultiTaskPenalties context)
    {
        if (_model.Labels == LabelKind.Number)
        {
            // Tasks that share a label keep its units unless units of their own are clearly better.
            MultiTaskPenalties[] contexts =
                request.TasksShareALabel && folds.Folds.Data.Outputs == 1 && context.LabelScales is not null
                    ? [new(), context]
                    : [context];
            Entry[] entries = Array.ConvertAll(contexts, own => Tuned(tuner.Tune(own)));
            Entry best = Choose(entries[0], entries);
            return (best.Scored, best.Setting);
        }

        MultiTaskPenalties setting = tuner.Tune(context with { Loss = MultiTaskLoss.Squared });
        MultiTaskLoss? loss = request.Given.Loss;
        Entry? squared = loss is null or MultiTaskLoss.Squared ? Tuned(setting) : null;
        Entry? logarithmic =
            loss != MultiTaskLoss.Squared
                ? UnderLogLoss(setting, loss ?? LossTable.Find(_model.Labels, own => own.GivesLogits)!.Value)
                : null;
        if (squared is null || logarithmic is null)
        {
            return ((squared ?? logarithmic)!.Scored, (squared ?? logarithmic)!.Setting);
        }

        // The two losses err on different rows, so their average is usually better than either.
        double factor = SquaredWeight * squared.Scored.LogitScale!.Value / logarithmic.Scored.LogitScale!.Value;
        Table.Add(
            error.Summarize(
                logarithmic.Scored.Penalties with
                {
                    SecondModel = squared.Scored.Penalties,
                    SecondModelFactor = factor,
                },
                [
                    .. logarithmic.Scores.Zip(squared.Scores, (first, second) =>
                        new FoldScore(
                            LinearFit.Add(first.Scores!, factor, second.Scores!),
                            null,
                            first.Converged && second.Converged
                        )
                    ),
                ]
            )
        );
        return (
            Table[^1].UnlessBeatenBy([logarithmic.Scored, squared.Scored], StandardErrors),
            Choose(squared, [logarithmic]).Setting
        );
    }

    private static Entry Choose(Entry usual, Entry[] others)
    {
        ScoredCandidate best = usual.Scored.UnlessBeatenBy([.. others.Select(entry => entry.Scored)], StandardErrors);
        return others.FirstOrDefault(entry => ReferenceEquals(entry.Scored, best), usual);
    }

    /// <summary>
    /// The tuner takes rows for independent. If they are not, it errs on the weak side, and the folds decide.
    /// </summary>
    private Entry Tuned(MultiTaskPenalties setting)
    {
        Entry[] entries = Score([
            .. Enumerable
                .Range(0, request.HasSamplingKeys ? 12 : 1)
                .Select(power => setting.WithBackgroundTimes(Math.Pow(5, power))),
        ]);
        ScoredCandidate best = ScoredCandidate.Best([.. entries.Select(entry => entry.Scored)]);
        return entries.First(entry => ReferenceEquals(entry.Scored, best));
    }

    private Entry UnderLogLoss(MultiTaskPenalties squared, MultiTaskLoss loss)
    {
        if (tuner.Pools)
        {
            return Tuned(squared.WithBackgroundTimes(LogitStrengths) with { Loss = loss });
        }

        double strength = LogLossStrength / Math.Max(100, folds.Folds.Data.Tasks[0].Rows.Length);
        MultiTaskPenalties usual = tuner.Fixed(LogLossBlur, strength);
        List<MultiTaskPenalties> settings = [usual];
        if (squared.BackgroundSmoothing is null && usual.BackgroundSmoothing is not null)
        {
            // The geometry may not be one that the weights are smooth over.
            settings.Add(tuner.Fixed(blurSize: 1, strength));
        }

        if (tuner.IsSmall)
        {
            // Many rows can tell whether another λ is better. So can a much weaker tuned one, from features of very
            // unequal size.
            settings.AddRange(
                paths.IsTall ? [settings[^1].WithBackgroundTimes(100), settings[^1].WithBackgroundTimes(0.01)] : []
            );
            settings.AddRange(
                squared.BackgroundRegularization < usual.BackgroundRegularization / 100
                    ? [squared.WithBackgroundTimes(0.1)]
                    : []
            );
        }

        Entry[] entries = Score([.. settings.Select(setting => setting with { Loss = loss })]);
        return Choose(entries[0], entries);
    }

    private Entry[] Score(MultiTaskPenalties[] settings)
    {
        MultiTaskPenalties[] candidates = Array.ConvertAll(settings, paths.Alone);
        Entry[] entries =
        [
            .. folds
                .Score([candidates], counter)
                .Select(
                    (scores, index) => new Entry(settings[index], error.Summarize(candidates[index], scores), scores)
                ),
        ];
        Table.AddRange(entries.Select(entry => entry.Scored));
        return entries;
    }

    private sealed record Entry(MultiTaskPenalties Setting, ScoredCandidate Scored, FoldScore[] Scores);
}
