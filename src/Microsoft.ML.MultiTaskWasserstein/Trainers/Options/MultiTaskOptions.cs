using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using Microsoft.ML.MultiTaskWasserstein.Trust;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The settings of all multi-task trainers. A trainer copies them when it is made.</summary>
public abstract class MultiTaskOptions
{
    private protected const int UsualFolds = 5;

    private protected MultiTaskOptions() { }

    /// <summary>
    /// The label column: a <see cref="float"/>, a fixed-size vector of them, a key or a <see cref="bool"/>.
    /// </summary>
    public string LabelColumnName { get; set; } = "Label";

    /// <summary>The feature column: a fixed-size vector of <see cref="float"/>, dense or sparse.</summary>
    public string FeatureColumnName { get; set; } = "Features";

    /// <summary>
    /// The column that says which task a row belongs to: text, a number or a key. Null if all rows are of one task.
    /// </summary>
    public string? TaskColumnName { get; set; }

    /// <summary>
    /// An optional <see cref="float"/> column of weights. A weight of 3 counts as three copies of the row.
    /// </summary>
    public string? ExampleWeightColumnName { get; set; }

    /// <summary>
    /// An optional column of text, numbers or keys, such as a person's id. Rows with the same value stay in one fold
    /// when penalties are chosen, so that near copies cannot flatter a candidate.
    /// </summary>
    public string? SamplingKeyColumnName { get; set; }

    /// <summary>
    /// The loss. Where the penalties are given, null means <see cref="MultiTaskLoss.Logistic"/> for a Boolean label and
    /// otherwise <see cref="MultiTaskLoss.Squared"/>. Where they are all chosen, a classifier's loss is chosen too.
    /// </summary>
    public MultiTaskLoss? Loss { get; set; }

    /// <summary>
    /// Whether the weights have a dense background beside the sparse part. It predicts better wherever many features
    /// matter a little, and leaves no weight exactly 0. If all penalties are chosen, the model is then a blend of
    /// ridges and sparse models. Null means false, except that MTW blends when all its penalties are chosen.
    /// <see cref="Candidates"/> carry their own backgrounds.
    /// </summary>
    public bool? FitBackground { get; set; }

    /// <summary>
    /// The geometry that a background may be smoothed over. Null means MTW's own, and none for the other models.
    /// </summary>
    public GroundMetric? BackgroundMetric { get; set; }

    /// <summary>
    /// With a task column, whether a row of an unseen or missing task is scored by what the tasks have in common: the
    /// mean of their weights and biases. If not, its score is NaN. A fit that holds out rows then also holds out whole
    /// tasks, in three more fits, to calibrate such a task's probabilities and intervals.
    /// </summary>
    public bool ScoreUnseenTasks { get; set; }

    /// <summary>Whether each task has an unpenalised bias.</summary>
    public bool FitIntercept { get; set; } = true;

    /// <summary>
    /// Whether the penalties apply to features scaled, in each task, to a root mean square of 1 (after centring, if
    /// there is an intercept). Weights are reported in the original units.
    /// </summary>
    public bool StandardizeFeatures { get; set; }

    /// <summary>Whether the weights are kept at 0 or above.</summary>
    public bool EnforceNonNegativity { get; set; }

    /// <summary>The duality gap at which a fit stops, over the loss of the model whose weights are all 0.</summary>
    public double ConvergenceTolerance { get; set; } = 1e-8;

    /// <summary>
    /// The most iterations for one fit. Null allows each convex problem 1,000 Newton steps, 10,000 rounds of the
    /// alternating solver, or 100,000 sweeps of coordinate descent.
    /// </summary>
    public int? MaximumNumberOfIterations { get; set; }

    /// <summary>The most threads to use, or null for one on each core. The result is the same at any number.</summary>
    public int? NumberOfThreads { get; set; }

    /// <summary>
    /// The folds that choose the penalties left null and calibrate probabilities. Fewer are used where there are fewer
    /// rows, and a blend on large data scores only some of them.
    /// </summary>
    public int NumberOfFolds { get; set; } = UsualFolds;

    /// <summary>
    /// The settings that cross-validation chooses from, or null for <see cref="MultiTaskTrainer.GetCandidates"/>. They
    /// are fitted in order, each from the one before. What a candidate leaves null is taken from these options.
    /// </summary>
    public IReadOnlyList<MultiTaskPenalties>? Candidates { get; set; }

    /// <summary>
    /// Whether class probabilities are calibrated on held-out scores. Where the penalties are given, that costs one
    /// more fit for each fold. If not, the training scores are used, which makes the probabilities too confident. A
    /// blend is always calibrated.
    /// </summary>
    public bool CalibrateProbabilities { get; set; } = true;

    /// <summary>
    /// The fraction of new rows, such as 0.9, whose label should lie between the further columns <c>ScoreLow</c> and
    /// <c>ScoreHigh</c> or, for a classifier, be marked in <c>PredictedSet</c>. Null adds no such columns. Where the
    /// penalties are given, it costs one more fit for each fold.
    /// </summary>
    public double? IntervalCoverage { get; set; }

    /// <summary>Whether to add a column <c>Novelty</c>, in which over 1 means unlike the training rows.</summary>
    public bool AddNoveltyColumn { get; set; }

    /// <summary>
    /// The most principal axes of the training rows that the model keeps to judge novelty, from 0 to 10. Each is a
    /// combination of training rows, with a number for each feature. With 0 it keeps only their mean and spread.
    /// </summary>
    public int NumberOfNoveltyAxes { get; set; } = CloudFitter.MostAxes;

    /// <summary>
    /// Whether every row gets a <see cref="MultiTaskModelParameters.GetHeldOutPredictions">held-out prediction</see>,
    /// at the cost of one more fit for each fold. If not, only the rows that a search or a calibration held out do.
    /// </summary>
    public bool HoldOutEveryRow { get; set; }

    /// <summary>Receives progress, one report at a time, on the training threads.</summary>
    public IProgress<TrainingProgress>? Progress { get; set; }

    /// <summary>Stops training with an <see cref="OperationCanceledException"/>.</summary>
    public CancellationToken CancellationToken { get; set; }

    /// <summary>
    /// Whether a CPU runs the tensor operations that a GPU does, in place of its own faster loops, and a GPU runs
    /// even folds that are too small to gain by it. The result is the same, to the tolerance.
    /// </summary>
    public bool ForceTensorOperations { get; set; }

    /// <summary>
    /// Where the folds of a search or a calibration, and the chains of source localisation, are run. Null runs them in
    /// this process. The result is the same.
    /// </summary>
    public IJobExecutor? Executor { get; set; }

    internal abstract MultiTaskPenalties GivenPenalties { get; }

    internal static InvalidOperationException NoPenalties() =>
        new("SourceLocalization has no penalties, so it has no path and no candidates. Call Fit.");

    /// <summary>Checks the model's own settings as it gathers them.</summary>
    internal abstract ModelFamily CreateFamily();

    internal virtual ModelSpecification Specify(LabelKind labels) =>
        new(
            CreateFamily(),
            labels,
            new(FitIntercept, StandardizeFeatures, EnforceNonNegativity),
            BackgroundMetric?.Costs,
            LossTable.DefaultFor(labels)
        );

    /// <summary>A checked copy, which later changes to these options do not reach.</summary>
    internal MultiTaskOptions Snapshot()
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(LabelColumnName);
        ArgumentException.ThrowIfNullOrWhiteSpace(FeatureColumnName);
        Require.Positive(ConvergenceTolerance, nameof(ConvergenceTolerance));
        Require.AtLeast(MaximumNumberOfIterations, 1, nameof(MaximumNumberOfIterations));
        Require.AtLeast(NumberOfThreads, 1, nameof(NumberOfThreads));
        Require.AtLeast(NumberOfFolds, 2, nameof(NumberOfFolds));
        Require.Coverage(IntervalCoverage, nameof(IntervalCoverage));
        Require.That(
            NumberOfNoveltyAxes is >= 0 and <= CloudFitter.MostAxes,
            NumberOfNoveltyAxes,
            nameof(NumberOfNoveltyAxes),
            "from 0 to 10"
        );
        return (MultiTaskOptions)MemberwiseClone();
    }

    private protected static ICosts CostsOf(GroundMetric? metric) =>
        metric?.Costs
        ?? throw new ArgumentException(
            "GroundMetric is null. Say where the features sit, for example with GroundMetric.Grid(rows, columns)."
        );
}
