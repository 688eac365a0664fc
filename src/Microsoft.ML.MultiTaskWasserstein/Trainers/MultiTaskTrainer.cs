using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using Microsoft.ML.MultiTaskWasserstein.Trainers;
using Microsoft.ML.Runtime;
using Microsoft.ML.Trainers;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// Fits related sparse linear models together; the type of its options says which model. Penalties left null are
/// chosen by cross-validation. A trainer holds no state, so it can fit any number of data views, also at once.
/// </summary>
public abstract class MultiTaskTrainer : ITrainerEstimator<MultiTaskTransformer, MultiTaskModelParameters>
{
    // TrainerInfo has no public constructor. Naive Bayes has the one wanted: no caching and no normalisation.
    private static readonly Lazy<TrainerInfo> StockInfo = new(() =>
        new MLContext(0).MulticlassClassification.Trainers.NaiveBayes().Info
    );

    private readonly IHostEnvironment _environment;
    private readonly TrainerSettings _settings;

    private protected MultiTaskTrainer(IHostEnvironment context, MultiTaskOptions options, LabelKind labels)
    {
        ArgumentNullException.ThrowIfNull(context);
        (_environment, _settings) = (
            context,
            options is SourceLocalizationOptions sources
                ? new SourceSettings(sources, labels)
                : new PenaltySettings(options, labels)
        );
    }

    /// <summary>The trainer reads its data once, so it needs no cache.</summary>
    public TrainerInfo Info => StockInfo.Value;

    private PenaltySettings Penalized => _settings as PenaltySettings ?? throw MultiTaskOptions.NoPenalties();

    /// <summary>Checks the input columns and gives the columns that the fitted model will add.</summary>
    /// <param name="inputSchema">The training data's columns.</param>
    /// <returns>Those columns with <c>Score</c> and, for classes, <c>PredictedLabel</c>.</returns>
    public SchemaShape GetOutputSchema(SchemaShape inputSchema)
    {
        ArgumentNullException.ThrowIfNull(inputSchema);
        (ColumnRoles roles, MultiTaskOptions options) = (_settings.Roles, _settings.Options);
        DataShape shape = roles.Check(inputSchema);
        return TrustColumns.AddTo(
            OutputShapes.For(shape, inputSchema, roles),
            options.IntervalCoverage is not null,
            options.AddNoveltyColumn,
            roles.Labels != LabelKind.Number,
            shape.Label
        );
    }

    /// <summary>Chooses the penalties that were left null, and fits on all rows.</summary>
    /// <param name="input">
    /// The training data. Rows with a NaN or infinite value, or no task, are skipped with a warning.
    /// </param>
    /// <returns>The model.</returns>
    public MultiTaskTransformer Fit(IDataView input) =>
        TrainingContext.Execute(_environment, _settings, input, _settings.Fit);

    /// <summary>
    /// Fits at each of several settings, each from the solution before. The models are those that separate fits would
    /// give.
    /// </summary>
    /// <param name="input">The training data, which is read once.</param>
    /// <param name="path">
    /// The settings; strong to weak is fastest. What one leaves null is taken from the options, and then MTW's ε and γ
    /// from the paper's rules.
    /// </param>
    /// <returns>One model for each setting.</returns>
    public IReadOnlyList<MultiTaskTransformer> FitPath(IDataView input, IEnumerable<MultiTaskPenalties> path)
    {
        ArgumentNullException.ThrowIfNull(path);
        MultiTaskPenalties[] settings = Penalized.Complete(path, nameof(path));
        return Run(input, run => run.FitPath(settings));
    }

    /// <summary>
    /// The strengths from which each sparse penalty of the model, on its own, sets all penalised weights to 0: where a
    /// path starts.
    /// </summary>
    /// <param name="input">The training data.</param>
    /// <returns>For MTW, the Lasso's largest β, which is the natural scale of both β and α.</returns>
    public MultiTaskPenalties GetLargestPenalties(IDataView input) => Run(input, run => run.LargestPenalties());

    /// <summary>
    /// The model's own paths of penalties, in an order that suits <see cref="FitPath"/>. <see cref="Fit"/> starts from
    /// these. It cuts or extends them as their errors go, and may blend them with ridges or try another loss.
    /// </summary>
    /// <param name="input">The training data.</param>
    /// <returns>Complete settings of the penalties.</returns>
    public IReadOnlyList<MultiTaskPenalties> GetCandidates(IDataView input) =>
        Run(input, run => run.Candidates().SelectMany(path => path).ToArray());

    private T Run<T>(IDataView input, Func<TrainingRun, T> work) =>
        TrainingContext.Execute(_environment, Penalized, input, context => Penalized.Run(context, work));
}
