using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>
/// A row with its task, as the input of a custom mapping. ML.NET makes one for each cursor, which keeps the model that
/// came with its first row.
/// </summary>
internal sealed class LongRow
{
    public const string FeatureColumn = "MultiTask.Features";

    private ReadOnlyMemory<char> _json;
    private ModelRecord? _model;

    // Null where features far from 0, or weights beyond single precision, call for the exact weights.
    private float[][]? _singles;

    [ColumnName(FeatureColumn)]
    public VBuffer<float> Features { get; set; }

    [ColumnName(TaskIndex.Column)]
    [KeyType(Limits.Tasks)]
    public uint Task { get; set; }

    [ColumnName(RecordStorage.RecordColumn)]
    public ReadOnlyMemory<char> Record
    {
        get => default;
        set => _json = value.IsEmpty ? _json : value;
    }

    [NoColumn]
    public int Outputs => Model.Outputs;

    [NoColumn]
    public float Threshold => Model.Threshold ?? 0;

    private ModelRecord Model => _model ??= Load();

    /// <summary>NaN if the row's task has no weights.</summary>
    public float Score(int output)
    {
        if (IndexOf(output) is not long index)
        {
            return float.NaN;
        }

        VBuffer<float> features = Features;
        double[] weights = Model.Weights[index];
        ReadOnlySpan<float> values = features.GetValues();
        double score = Model.Biases[index];
        if (features.IsDense)
        {
            return (float)(
                score + (_singles is null ? VectorMath.Dot(values, weights) : VectorMath.Dot(values, _singles[index]))
            );
        }

        ReadOnlySpan<int> indices = features.GetIndices();
        for (int at = 0; at < values.Length; at++)
        {
            score += values[at] * weights[indices[at]];
        }

        return (float)score;
    }

    /// <summary>Each feature times its weight, in the output that has the largest score.</summary>
    public float[] Products() =>
        IndexOf(Enumerable.Range(0, Outputs).Except(Model.AbsentClasses ?? []).MaxBy(Score)) is long index
            ? [.. Features.DenseValues().Zip(Model.Weights[index], (value, weight) => (float)(value * weight))]
            : [.. Enumerable.Repeat(float.NaN, Features.Length)];

    /// <summary>
    /// The weights and biases as they are scored: a classifier's as logits, and then any for an unseen task.
    /// </summary>
    private ModelRecord Load()
    {
        ModelRecord model = ModelRecord.Parse(_json);
        double scale = model.ProbabilityScale ?? 1;
        double[][] weights = Array.ConvertAll(model.Weights, row => Array.ConvertAll(row, weight => scale * weight));
        double[] biases = Array.ConvertAll(model.Biases, bias => scale * bias);
        if (model.ScoresUnseenTasks == true)
        {
            double MeanOverTasks(int output, Func<int, double> value) =>
                Enumerable.Range(0, model.TaskNames.Length).Average(task => value((task * model.Outputs) + output));
            double[] MeanWeights(int output) =>
                [.. weights[0].Select((_, feature) => MeanOverTasks(output, index => weights[index][feature]))];

            IEnumerable<int> outputs = Enumerable.Range(0, model.Outputs);
            weights = [.. weights, .. outputs.Select(MeanWeights)];
            biases = [.. biases, .. outputs.Select(output => MeanOverTasks(output, index => biases[index]))];
        }

        float[][] singles = Array.ConvertAll(weights, row => Array.ConvertAll(row, weight => (float)weight));
        _singles = model.Center is null && Array.TrueForAll(singles, row => VectorMath.AllFinite(row)) ? singles : null;
        return model with
        {
            Weights = weights,
            Biases = biases,
        };
    }

    /// <summary>The index of the row's weights for an output, or null if its task has none.</summary>
    private long? IndexOf(int output)
    {
        ModelRecord model = Model;
        if (Features.Length != model.Weights[0].Length)
        {
            throw new InvalidOperationException(
                Invariant($"The row has {Features.Length} features, but the model was trained on ")
                    + Invariant($"{model.Weights[0].Length}. Score data with the features that it was trained on.")
            );
        }

        long index = ((Task > 0 ? Task - 1L : model.TaskNames.Length) * model.Outputs) + output;
        return index < model.Weights.Length ? index : null;
    }
}
