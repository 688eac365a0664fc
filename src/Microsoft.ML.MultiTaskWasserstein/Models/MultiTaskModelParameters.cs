using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The fitted linear models, one for each task and output, in double precision and in the features' own units. A score
/// is the weights times the features, plus the bias.
/// </summary>
public sealed class MultiTaskModelParameters
{
    private IReadOnlyList<string>? _featureNames;

    internal MultiTaskModelParameters(ModelRecord record, Runtime.IHost host)
    {
        (Record, Host) = (record, host);
        Summary = new(record.Fit);
        Sources = Array.ConvertAll(record.Sources ?? [], source => new GroupSource(source)).AsReadOnly();
        Candidates = Array.AsReadOnly(
            Array.ConvertAll(record.Candidates ?? [], candidate => new CandidateScore(candidate, record))
        );
    }

    /// <summary>Which model this is.</summary>
    public MultiTaskModelKind Kind => Record.Kind;

    /// <summary>
    /// The values of the task column in their order, and then any that were added after the fit. With no task column
    /// each output counts as a task: these are then the slot names or indices of a vector label, or the classes in the
    /// order of their keys.
    /// </summary>
    public IReadOnlyList<string> TaskNames => Array.AsReadOnly(Record.TaskNames);

    /// <summary>
    /// Beside a task column, the slot names or indices of a vector label, or the classes in the order of their keys.
    /// Empty for all other models, in which each of the <see cref="TaskNames"/> has one output, with the index 0.
    /// </summary>
    public IReadOnlyList<string> OutputNames => Array.AsReadOnly(Record.OutputNames ?? []);

    /// <summary>
    /// The slot names of the feature column, as <c>Concatenate</c> and <c>OneHotEncoding</c> give them. A slot with no
    /// name has its index from 0, and so do all slots of a model saved in format 1 or 2. A name that stands twice gets
    /// <c>#</c> and the index.
    /// </summary>
    public IReadOnlyList<string> FeatureNames =>
        _featureNames ??= (Record.FeatureNames ?? ColumnNames.Numbers(0, FeatureCount)).AsReadOnly();

    /// <summary>The number of weights in each task and output.</summary>
    public int FeatureCount => Record.Weights[0].Length;

    /// <summary>
    /// The intercept of each task. With several outputs, those of the first task come first: see <see cref="GetBias"/>.
    /// </summary>
    public IReadOnlyList<double> Biases => Array.AsReadOnly(Record.Biases);

    /// <summary>How the fit ended.</summary>
    public TrainingSummary Summary { get; }

    /// <summary>The penalties of the fit, whether given or chosen.</summary>
    public MultiTaskPenalties Penalties => Record.Penalties;

    /// <summary>Every candidate that cross-validation tried, with its score. Empty if there was no search.</summary>
    public IReadOnlyList<CandidateScore> Candidates { get; }

    /// <summary>
    /// The sources that source localisation found with a probability of 5% or more, the likeliest first. Empty for the
    /// other models.
    /// </summary>
    public IReadOnlyList<GroupSource> Sources { get; }

    /// <summary>
    /// MTW's barycenter of the positive weights, in standardised units if the features were standardised. Null for
    /// other models, where the transport term is 0, and for a blend that has no transport. With several outputs it
    /// holds one barycenter after another: see <see cref="GetPositiveBarycenter"/>.
    /// </summary>
    public IReadOnlyList<double>? PositiveBarycenter => Record.PositiveBarycenter?.AsReadOnly();

    /// <summary>The same for the magnitudes of the negative weights. All 0 under non-negativity.</summary>
    public IReadOnlyList<double>? NegativeBarycenter => Record.NegativeBarycenter?.AsReadOnly();

    /// <summary>
    /// Each task's estimated noise level σ, in the labels' units and the order of <see cref="Biases"/>. Null unless
    /// <see cref="L1ModelOptions.EstimateNoiseLevels"/> was set, or the model is source localisation.
    /// </summary>
    public IReadOnlyList<double>? NoiseLevels => Record.NoiseLevels?.AsReadOnly();

    /// <summary>
    /// For each task of source localisation, the size of the misfit that looks like fields of its own leadfield, over
    /// the size of its labels. Sources between the places and background activity both add to it. It is 0 where the
    /// labels show none, and null for the other models.
    /// </summary>
    public IReadOnlyList<double>? LeadfieldErrors => Record.LeadfieldErrors?.AsReadOnly();

    /// <summary>
    /// For a classifier, the factor on the tasks' scores under the softmax that gives the probabilities. Null for
    /// regression.
    /// </summary>
    public double? ProbabilityScale => Record.ProbabilityScale;

    /// <summary>
    /// Whether the weights have a dense part beside the sparse one. See <see cref="GetBackgroundWeights(int)"/>.
    /// </summary>
    public bool HasBackground => Record.SparseWeights is not null;

    /// <summary>
    /// Whether the model knows its errors on held-out rows, which <see cref="MultiTaskCatalog.AddIntervals"/> needs.
    /// </summary>
    public bool SupportsIntervals => Record.Errors is not null;

    /// <summary>
    /// Whether the model knows where its training rows lay, which <see cref="MultiTaskCatalog.AddNovelty"/> needs.
    /// </summary>
    public bool SupportsNovelty => Record.Cloud?.Limits is not null;

    internal ModelRecord Record { get; }

    /// <summary>They are rows of the user's data, so they are not saved.</summary>
    internal float[]?[]? HeldOut { get; init; }

    /// <summary>In the context that trained or loaded the model.</summary>
    internal Runtime.IHost Host { get; }

    /// <summary>
    /// Finds the parameters in a trained or loaded transformer or chain. If it holds several models, the last is taken.
    /// </summary>
    /// <param name="transformer">The result of a pipeline's <c>Fit</c>, or of <c>Model.Load</c>.</param>
    /// <returns>The parameters, exactly as they were fitted.</returns>
    /// <exception cref="ArgumentException">No trainer of this library is in it.</exception>
    /// <exception cref="NotSupportedException">
    /// It was saved by a newer version of this library, in a newer format.
    /// </exception>
    public static MultiTaskModelParameters From(ITransformer transformer) =>
        MultiTaskTransformer.From(transformer).Model;

    /// <summary>The intercept of one output of one task.</summary>
    /// <param name="task">Its index in <see cref="TaskNames"/>.</param>
    /// <param name="output">Its index in <see cref="OutputNames"/>.</param>
    /// <returns>The intercept.</returns>
    public double GetBias(int task, int output) => Record.Biases[IndexOf(task, output)];

    /// <summary>One output's part of <see cref="PositiveBarycenter"/>, which all tasks have in common.</summary>
    /// <param name="output">Its index in <see cref="OutputNames"/>.</param>
    /// <returns>One value for each feature, or null if the model has no barycenters.</returns>
    public IReadOnlyList<double>? GetPositiveBarycenter(int output) => OfOutput(Record.PositiveBarycenter, output);

    /// <summary>One output's part of <see cref="NegativeBarycenter"/>.</summary>
    /// <inheritdoc cref="GetPositiveBarycenter"/>
    public IReadOnlyList<double>? GetNegativeBarycenter(int output) => OfOutput(Record.NegativeBarycenter, output);

    // An output is passed "in" so that Select(model.GetWeights) still compiles: two plain ints would also suit the
    // overload of Select that takes an index.

    /// <summary>The weights of one task: the sum of its sparse part and its background.</summary>
    /// <param name="task">Its index in <see cref="TaskNames"/>.</param>
    /// <returns>One weight for each feature.</returns>
    public IReadOnlyList<double> GetWeights(int task) => GetWeights(task, OnlyOutput());

    /// <inheritdoc cref="GetWeights(int)" path="/*[not(self::param)]"/>
    /// <inheritdoc cref="GetBias" path="/param"/>
    public IReadOnlyList<double> GetWeights(int task, in int output) => Row(Record.Weights, task, output);

    /// <summary>The weights of one task and output, by their <see cref="FeatureNames"/>.</summary>
    /// <param name="task">Its index in <see cref="TaskNames"/>.</param>
    /// <param name="output">Its index in <see cref="OutputNames"/>, if the tasks have several outputs.</param>
    /// <returns>One weight for each feature.</returns>
    public IReadOnlyDictionary<string, double> GetWeightsByName(int task, int? output = null) =>
        FeatureNames.Zip(GetWeights(task, output ?? OnlyOutput())).ToDictionary();

    /// <summary>
    /// The part of a task's weights that is under the model's own penalty. Without a background it is all of them.
    /// </summary>
    /// <param name="task">Its index in <see cref="TaskNames"/>.</param>
    /// <returns>One weight for each feature.</returns>
    public IReadOnlyList<double> GetSparseWeights(int task) => GetSparseWeights(task, OnlyOutput());

    /// <inheritdoc cref="GetSparseWeights(int)" path="/*[not(self::param)]"/>
    /// <inheritdoc cref="GetBias" path="/param"/>
    public IReadOnlyList<double> GetSparseWeights(int task, in int output) =>
        Row(Record.SparseWeights ?? Record.Weights, task, output);

    /// <summary>The dense part of a task's weights, which is all 0 without a background.</summary>
    /// <param name="task">Its index in <see cref="TaskNames"/>.</param>
    /// <returns>One weight for each feature.</returns>
    public IReadOnlyList<double> GetBackgroundWeights(int task) => GetBackgroundWeights(task, OnlyOutput());

    /// <inheritdoc cref="GetBackgroundWeights(int)" path="/*[not(self::param)]"/>
    /// <inheritdoc cref="GetBias" path="/param"/>
    public IReadOnlyList<double> GetBackgroundWeights(int task, in int output) =>
        [.. GetWeights(task, output).Zip(GetSparseWeights(task, output), (total, sparse) => total - sparse)];

    /// <summary>
    /// The probability that each feature is, or is part of, a source of one task. Channels have their place's.
    /// </summary>
    /// <param name="task">Its index in <see cref="TaskNames"/>.</param>
    /// <returns>One value from 0 to 1 for each feature.</returns>
    /// <exception cref="InvalidOperationException">The model is not source localisation.</exception>
    public IReadOnlyList<double> GetSourceProbabilities(int task) =>
        Record.SourceProbabilities?[IndexOf(task, 0) / Record.Outputs].AsReadOnly()
        ?? throw new InvalidOperationException(
            $"A {Kind} model has no probabilities of sources. Train with SourceLocalization, or use GetWeights."
        );

    /// <summary>
    /// For each row of the training view, in its order, what a fit that had not seen it predicted: a number for each
    /// target, a probability for each class, or the probability of true. A row that was skipped or never held out has
    /// null; see <see cref="MultiTaskOptions.HoldOutEveryRow"/>.
    /// </summary>
    /// <returns>One entry for each row.</returns>
    /// <exception cref="InvalidOperationException">The model was loaded, or its fit held out no rows.</exception>
    public IReadOnlyList<IReadOnlyList<float>?> GetHeldOutPredictions() =>
        HeldOut?.Select(row => row?.AsReadOnly()).ToArray()
        ?? throw new InvalidOperationException(
            "The model has no held-out predictions. They are not saved, so ask the result of Fit. "
                + "If the penalties are given, set HoldOutEveryRow."
        );

    /// <summary>
    /// Says in a few plain lines what the model is, with the members and shares of a blend, and gives its held-out
    /// error beside that of using no features.
    /// </summary>
    /// <returns>Text for people to read, whose wording may change.</returns>
    public string Explain() => ModelExplanation.Of(Record);

    /// <summary>
    /// The common part: in the Dirty model, the task's weights on the features that all tasks share; in the multi-level
    /// Lasso, the non-negative factor that is the same for every task.
    /// </summary>
    /// <param name="task">Its index in <see cref="TaskNames"/>.</param>
    /// <returns>One value for each feature.</returns>
    /// <exception cref="InvalidOperationException">The model is of another kind.</exception>
    public IReadOnlyList<double> GetCommonWeights(int task) => GetCommonWeights(task, OnlyOutput());

    /// <inheritdoc cref="GetCommonWeights(int)" path="/*[not(self::param)]"/>
    /// <inheritdoc cref="GetBias" path="/param"/>
    public IReadOnlyList<double> GetCommonWeights(int task, in int output) => Row(Record.CommonWeights, task, output);

    /// <summary>
    /// The task's own part. The weights are the sum of the two parts in the Dirty model, and their product in the
    /// multi-level Lasso.
    /// </summary>
    /// <param name="task">Its index in <see cref="TaskNames"/>.</param>
    /// <returns>One value for each feature.</returns>
    /// <exception cref="InvalidOperationException">The model is of another kind.</exception>
    public IReadOnlyList<double> GetSpecificWeights(int task) => GetSpecificWeights(task, OnlyOutput());

    /// <inheritdoc cref="GetSpecificWeights(int)" path="/*[not(self::param)]"/>
    /// <inheritdoc cref="GetBias" path="/param"/>
    public IReadOnlyList<double> GetSpecificWeights(int task, in int output) =>
        Row(Record.SpecificWeights, task, output);

    /// <summary>
    /// A transformer that scores every task for each row, into a vector <c>Score</c> in the order of
    /// <see cref="Biases"/>. A classifier's scores are its logits. It needs no task column and exports to ONNX, which a
    /// model with a task column does not.
    /// </summary>
    /// <param name="featureColumnName">
    /// The column of features: a vector of <see cref="float"/> with <see cref="FeatureCount"/> values.
    /// </param>
    /// <returns>The wide form of this model.</returns>
    public MultiTaskTransformer ToWideTransformer(string featureColumnName = "Features")
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(featureColumnName);
        return new(
            Record.AddsTrustColumns ? new(Record with { Coverage = null, AddsNovelty = null }, Host) : this,
            new(featureColumnName, LabelForm.Vector)
        );
    }

    internal MLContext CreateContext() => HostAccess.ContextBeside(Host);

    private int OnlyOutput() =>
        Record.Outputs == 1
            ? 0
            : throw new InvalidOperationException(
                Invariant($"Each task of this model has {Record.Outputs} outputs. Give the index of one of the ")
                    + "OutputNames too, as in GetWeights(task, output)."
            );

    private int IndexOf(int task, int output)
    {
        int tasks = Record.TaskNames.Length;
        Require.That(task >= 0 && task < tasks, task, nameof(task), Invariant($"an index from 0 to {tasks - 1}"));
        Require.That(
            output >= 0 && output < Record.Outputs,
            output,
            nameof(output),
            Record.OutputNames is null
                ? "0, since this model has one output for each of its TaskNames"
                : Invariant($"an index from 0 to {Record.Outputs - 1}")
        );
        return (task * Record.Outputs) + output;
    }

    private double[]? OfOutput(double[]? barycenters, int output)
    {
        int first = IndexOf(0, output) * FeatureCount;
        return barycenters?[first..(first + FeatureCount)];
    }

    private System.Collections.ObjectModel.ReadOnlyCollection<double> Row(double[][]? rows, int task, int output)
    {
        int index = IndexOf(task, output);
        return rows?[index].AsReadOnly()
            ?? throw new InvalidOperationException(
                $"A {Kind} model has no common and specific parts; only DirtyModel and MultiLevelLasso do. "
                    + "Use GetWeights."
            );
    }
}
