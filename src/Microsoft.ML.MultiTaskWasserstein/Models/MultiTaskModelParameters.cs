using Microsoft.ML.MultiTaskWasserstein.Common;
using Microsoft.ML.MultiTaskWasserstein.Data;
using Microsoft.ML.MultiTaskWasserstein.Models;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The fitted linear models, one for each task, in double precision and in the features' own units. A task's score is
/// its weights times the features, plus its bias.
/// </summary>
public sealed class MultiTaskModelParameters
{
    internal MultiTaskModelParameters(ModelRecord record, Runtime.IHost host)
    {
        (Record, Host) = (record, host);
        Summary = new(record.Fit);
        Sources = Array.ConvertAll(record.Sources ?? [], source => new GroupSource(source)).AsReadOnly();
        Candidates = Array.AsReadOnly(
            Array.ConvertAll(record.Candidates ?? [], candidate => new CandidateScore(candidate))
        );
    }

    /// <summary>Which model this is.</summary>
    public MultiTaskModelKind Kind => Record.Kind;

    /// <summary>
    /// The task ids of long data in the order of their values, the slot names or indices of a vector label, or the
    /// classes in the order of their keys.
    /// </summary>
    public IReadOnlyList<string> TaskNames => Array.AsReadOnly(Record.TaskNames);

    /// <summary>The number of weights in each task.</summary>
    public int FeatureCount => Record.Weights[0].Length;

    /// <summary>The intercept of each task.</summary>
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
    /// other models, and where the transport term is 0.
    /// </summary>
    public IReadOnlyList<double>? PositiveBarycenter => Record.PositiveBarycenter?.AsReadOnly();

    /// <summary>The same for the magnitudes of the negative weights. All 0 under non-negativity.</summary>
    public IReadOnlyList<double>? NegativeBarycenter => Record.NegativeBarycenter?.AsReadOnly();

    /// <summary>
    /// Each task's estimated noise level σ, in the labels' units. Null unless
    /// <see cref="L1ModelOptions.EstimateNoiseLevels"/> was set, or the model is source localisation.
    /// </summary>
    public IReadOnlyList<double>? NoiseLevels => Record.NoiseLevels?.AsReadOnly();

    /// <summary>
    /// For a classifier, the factor on the tasks' scores under the softmax that gives the probabilities. Null for
    /// regression.
    /// </summary>
    public double? ProbabilityScale => Record.ProbabilityScale;

    /// <summary>
    /// Whether the weights have a dense part beside the sparse one. See <see cref="GetBackgroundWeights"/>.
    /// </summary>
    public bool HasBackground => Record.SparseWeights is not null;

    internal ModelRecord Record { get; }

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

    /// <summary>The weights of one task: the sum of its sparse part and its background.</summary>
    /// <param name="task">Its index in <see cref="TaskNames"/>.</param>
    /// <returns>One weight for each feature.</returns>
    public IReadOnlyList<double> GetWeights(int task) => Row(Record.Weights, task);

    /// <summary>
    /// The part of a task's weights that is under the model's own penalty. Without a background it is all of them.
    /// </summary>
    /// <param name="task">Its index in <see cref="TaskNames"/>.</param>
    /// <returns>One weight for each feature.</returns>
    public IReadOnlyList<double> GetSparseWeights(int task) => Row(Record.SparseWeights ?? Record.Weights, task);

    /// <summary>The dense part of a task's weights, which is all 0 without a background.</summary>
    /// <param name="task">Its index in <see cref="TaskNames"/>.</param>
    /// <returns>One weight for each feature.</returns>
    public IReadOnlyList<double> GetBackgroundWeights(int task) =>
        [.. GetWeights(task).Zip(GetSparseWeights(task), (total, sparse) => total - sparse)];

    /// <summary>The probability that each feature is, or is part of, a source of one task.</summary>
    /// <param name="task">Its index in <see cref="TaskNames"/>.</param>
    /// <returns>One value from 0 to 1 for each feature.</returns>
    /// <exception cref="InvalidOperationException">The model is not source localisation.</exception>
    public IReadOnlyList<double> GetSourceProbabilities(int task) =>
        Row(
            Record.SourceProbabilities
                ?? throw new InvalidOperationException(
                    $"A {Kind} model has no probabilities of sources. Train with SourceLocalization, or use GetWeights."
                ),
            task
        );

    /// <summary>
    /// Says in a few plain lines what the model is, what it was chosen by, and how the runners-up did.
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
    public IReadOnlyList<double> GetCommonWeights(int task) => Row(Record.CommonWeights, task);

    /// <summary>
    /// The task's own part. The weights are the sum of the two parts in the Dirty model, and their product in the
    /// multi-level Lasso.
    /// </summary>
    /// <param name="task">Its index in <see cref="TaskNames"/>.</param>
    /// <returns>One value for each feature.</returns>
    /// <exception cref="InvalidOperationException">The model is of another kind.</exception>
    public IReadOnlyList<double> GetSpecificWeights(int task) => Row(Record.SpecificWeights, task);

    /// <summary>
    /// A transformer that scores every task for each row, into a vector <c>Score</c> in the order of
    /// <see cref="TaskNames"/>. It needs no task column and exports to ONNX, which a long model does not.
    /// </summary>
    /// <param name="featureColumnName">
    /// The column of features: a vector of <see cref="float"/> with <see cref="FeatureCount"/> values.
    /// </param>
    /// <returns>The wide form of this model.</returns>
    public MultiTaskTransformer ToWideTransformer(string featureColumnName = "Features")
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(featureColumnName);
        return new(this, new(DataShape.Wide, featureColumnName, null, null, null));
    }

    internal MLContext CreateContext() => HostAccess.ContextBeside(Host);

    private System.Collections.ObjectModel.ReadOnlyCollection<double> Row(double[][]? rows, int task)
    {
        Require.That(
            task >= 0 && task < Record.TaskNames.Length,
            task,
            nameof(task),
            Invariant($"an index from 0 to {Record.TaskNames.Length - 1}")
        );
        return rows?[task].AsReadOnly()
            ?? throw new InvalidOperationException(
                $"A {Kind} model has no common and specific parts; only DirtyModel and MultiLevelLasso do. "
                    + "Use GetWeights."
            );
    }
}
