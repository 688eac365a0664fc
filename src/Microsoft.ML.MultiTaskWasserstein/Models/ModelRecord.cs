using System.Text.Json;
using System.Text.Json.Serialization;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Trust;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>
/// The exact parameters, as a saved model holds them in JSON. Property names are part of the saved format: adding
/// an optional one is safe, and any other change needs a new <see cref="CurrentVersion"/> and a migration in
/// <see cref="Parse"/>.
/// </summary>
internal sealed partial record ModelRecord
{
    public const int CurrentVersion = 4;

    public int FormatVersion { get; init; } = CurrentVersion;

    public required MultiTaskModelKind Kind { get; init; }

    /// <summary>True in a copy that other columns are computed from, which is not to be taken for a model.</summary>
    public bool? ScoresNothing { get; init; }

    public required string[] TaskNames { get; init; }

    /// <summary>
    /// The classes or slots of each task. Null unless there is a task column beside a key or a vector.
    /// </summary>
    public string[]? OutputNames { get; init; }

    /// <summary>
    /// A row for each task and output, running through one task's outputs first, as all such lists here do.
    /// </summary>
    public required double[][] Weights { get; init; }

    public required double[] Biases { get; init; }

    public required MultiTaskPenalties Penalties { get; init; }

    public required FitRecord Fit { get; init; }

    /// <summary>A typical row of features, kept only where single-precision scoring must subtract it first.</summary>
    public float[]? Center { get; init; }

    /// <summary>The classes that had no rows.</summary>
    public int[]? AbsentClasses { get; init; }

    /// <summary>True if the label is Boolean.</summary>
    public bool? IsBinary { get; init; }

    /// <summary>The logit above which a binary model says true, if that is not 0.</summary>
    public float? Threshold { get; init; }

    /// <summary>The feature column's slot names, if it had any. They are distinct.</summary>
    public string[]? FeatureNames { get; init; }

    /// <summary>True if a task that was not trained on is scored by the mean of those that were.</summary>
    public bool? ScoresUnseenTasks { get; init; }

    /// <summary>The part of the weights that is not background, if there is a background.</summary>
    public double[][]? SparseWeights { get; init; }

    public double? ProbabilityScale { get; init; }

    /// <summary>One output after another.</summary>
    public double[]? PositiveBarycenter { get; init; }

    public double[]? NegativeBarycenter { get; init; }

    public double[][]? CommonWeights { get; init; }

    public double[][]? SpecificWeights { get; init; }

    public double[]? NoiseLevels { get; init; }

    public CandidateRecord[]? Candidates { get; init; }

    public SearchRecord? Search { get; init; }

    /// <summary>
    /// Under transport, how many of the sparse part's weights have any effect. Null before version 3.
    /// </summary>
    public int? WeightsInUse { get; init; }

    /// <summary>The barycenters' highest peaks, in that order.</summary>
    public PeakRecord[]? Peaks { get; init; }

    /// <summary>One for each task, whatever its outputs, as are the leadfields' errors.</summary>
    public double[][]? SourceProbabilities { get; init; }

    public double[]? LeadfieldErrors { get; init; }

    public SourceRecord[]? Sources { get; init; }

    /// <summary>The column that it was trained on. This and all below are null before version 4.</summary>
    public string? LabelName { get; init; }

    /// <summary>How many rows each task has learnt from. A model with no task column has one entry.</summary>
    public int[]? RowCounts { get; init; }

    /// <summary>How many tasks, at the end of the list, were added after the fit.</summary>
    public int? AddedTasks { get; init; }

    public RowCloud? Cloud { get; init; }

    /// <summary>Beside each of the <see cref="RowCounts"/>, a divisor of that task's novelty. Null means 1.</summary>
    public double[]? NoveltyDivisors { get; init; }

    public HeldOutErrors? Errors { get; init; }

    /// <summary>What takes the place of the <see cref="ProbabilityScale"/> in an unseen task.</summary>
    public double? UnseenScale { get; init; }

    /// <summary>That of the intervals, or the sets of classes, if the model adds those columns.</summary>
    public double? Coverage { get; init; }

    /// <summary>True if the model adds the column of novelty.</summary>
    public bool? AddsNovelty { get; init; }

    [JsonIgnore]
    public int Outputs => OutputNames?.Length ?? 1;

    [JsonIgnore]
    public int TrainedTasks => TaskNames.Length - (AddedTasks ?? 0);

    [JsonIgnore]
    public bool AddsTrustColumns => Coverage is not null || AddsNovelty == true;

    public static ModelRecord Parse(ReadOnlyMemory<char> json)
    {
        try
        {
            using JsonDocument document = JsonDocument.Parse(json);
            int version = document.RootElement.GetProperty(nameof(FormatVersion)).GetInt32();
            return version <= CurrentVersion
                ? document.Deserialize(Json.Default.ModelRecord) is { } record && RecordChecks.IsWellFormed(record)
                    ? record
                    : throw new JsonException("Its parts do not fit together.")
                : throw new NotSupportedException(
                    Invariant($"The model was saved in format version {version}, and this library reads ")
                        + Invariant($"up to version {CurrentVersion}. Update the package to a newer version.")
                );
        }
        catch (Exception exception)
            when (exception
                    is JsonException
                        or KeyNotFoundException
                        or InvalidOperationException
                        or FormatException
                        or ArgumentException
            )
        {
            throw new InvalidDataException(
                "The model's multi-task parameters are damaged. Restore the file, or train and save it again.",
                exception
            );
        }
    }

    /// <summary>
    /// The mean of one output's values in the tasks of the fit. It is for a model with a task column.
    /// </summary>
    public double MeanOverTasks(double[] values, int output) =>
        Enumerable.Range(0, TrainedTasks).Average(task => values[(task * Outputs) + output]);

    /// <inheritdoc cref="MeanOverTasks(double[], int)"/>
    public double[] MeanOverTasks(double[][] rows, int output)
    {
        double[] mean = new double[rows[0].Length];
        for (int task = 0; task < TrainedTasks; task++)
        {
            VectorMath.AddScaled(mean, 1.0 / TrainedTasks, rows[(task * Outputs) + output]);
        }

        return mean;
    }

    public string ToJson() => JsonSerializer.Serialize(this, Json.Default.ModelRecord);

    public sealed record FitRecord(
        bool Converged,
        double Objective,
        double DualityGap,
        double ZeroModelLoss,
        int Iterations
    )
    {
        public double? ProbabilityError { get; init; }

        public double? RHat { get; init; }

        public double? EffectiveSampleSize { get; init; }

        /// <summary>Only a convex fit has a duality gap, and a sampled one minimises nothing.</summary>
        [JsonIgnore]
        public bool IsLocalMinimum => double.IsNaN(DualityGap) && ProbabilityError is null;
    }

    /// <param name="ErrorWithoutFeatures">On the held-out rows, by the candidates' measure.</param>
    /// <param name="FeaturesHelp">Whether the model is clearly better than that.</param>
    /// <param name="LeftOut">The members of a blend that were not tried, each with the reason.</param>
    public sealed record SearchRecord(double ErrorWithoutFeatures, bool FeaturesHelp, string[] LeftOut);

    /// <param name="Feature">Where the peak is.</param>
    /// <param name="Output">Whose barycenter it is, if the tasks have several outputs.</param>
    /// <param name="Height">Below 0 in the barycenter of the negative weights.</param>
    /// <param name="Tasks">How many tasks have the peak.</param>
    /// <param name="MeanDistance">Of those from it, in the geometry's own units.</param>
    /// <param name="LargestDistance">Likewise.</param>
    public sealed record PeakRecord(
        int Feature,
        int? Output,
        double Height,
        int Tasks,
        double MeanDistance,
        double LargestDistance
    );

    public sealed record SourceRecord(double Probability, int Center, TaskSourceRecord[] Tasks);

    public sealed record TaskSourceRecord(
        double Probability,
        int? Feature,
        double Amplitude,
        int[] CredibleNeighborhood,
        int[] Patch
    )
    {
        /// <summary>−1 for an unplaced feature. This and the rest are null before version 3.</summary>
        public int? Place { get; init; }

        public double? Radius { get; init; }

        public double[]? Orientation { get; init; }

        public double[]? TimeCourse { get; init; }

        /// <summary>This and the next are null before version 4.</summary>
        public double[]? TimeCourseLow { get; init; }

        public double[]? TimeCourseHigh { get; init; }
    }

    public sealed record CandidateRecord(
        MultiTaskPenalties Penalties,
        double MeanSquaredError,
        double StandardError,
        bool Converged
    )
    {
        /// <summary>What the candidates were compared by. Null means the mean squared error.</summary>
        public double? Error { get; init; }

        public bool? IsLogLoss { get; init; }
    }

    [JsonSourceGenerationOptions(
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
        UseStringEnumConverter = true
    )]
    [JsonSerializable(typeof(ModelRecord))]
    private sealed partial class Json : JsonSerializerContext;
}
