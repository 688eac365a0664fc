using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>
/// A row as the input of a custom mapping. ML.NET makes one for each cursor, which keeps the model that came with its
/// first row. As it stands it is for data with no task column, which are one task.
/// </summary>
internal class ModelRow
{
    public const string FeatureColumn = "MultiTask.Features";

    private ReadOnlyMemory<char> _json;
    private ModelRecord? _model;
    private RowTrust? _trust;

    // As they are scored: a classifier's as logits, and then any for an unseen task.
    private double[][] _weights = [];
    private double[] _biases = [];

    // Null where features far from 0, or weights beyond single precision, call for the exact weights.
    private float[][]? _singles;

    [ColumnName(FeatureColumn)]
    public VBuffer<float> Features { get; set; }

    [ColumnName(RecordStorage.RecordColumn)]
    public ReadOnlyMemory<char> Record
    {
        get => default;
        set => _json = value.IsEmpty ? _json : value;
    }

    [NoColumn]
    public ModelRecord Model => _model ??= Load();

    [NoColumn]
    public RowTrust Trust => _trust ??= new(this);

    [NoColumn]
    public virtual int Outputs => Model.Weights.Length;

    /// <summary>From 0. An unseen task comes after all others.</summary>
    [NoColumn]
    public virtual int TaskNumber => 0;

    /// <summary>NaN if the row's task has no weights.</summary>
    public float Score(int output)
    {
        if (IndexOf(output) is not int index)
        {
            return float.NaN;
        }

        VBuffer<float> features = Features;
        double[] weights = _weights[index];
        ReadOnlySpan<float> values = features.GetValues();
        double score = _biases[index];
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
        IndexOf(Enumerable.Range(0, Outputs).Except(Model.AbsentClasses ?? []).MaxBy(Score)) is int index
            ? [.. Features.DenseValues().Zip(_weights[index], (value, weight) => (float)(value * weight))]
            : [.. Enumerable.Repeat(float.NaN, Features.Length)];

    /// <summary>The index of the row's weights for an output, or null if its task has none.</summary>
    public int? IndexOf(int output)
    {
        int features = Model.Weights[0].Length;
        if (Features.Length != features)
        {
            throw new InvalidOperationException(
                Invariant($"The row has {Features.Length} features, but the model was trained on ")
                    + Invariant($"{features}. Score data with the features that it was trained on.")
            );
        }

        long index = ((long)TaskNumber * Outputs) + output;
        return index < _weights.Length ? (int)index : null;
    }

    private ModelRecord Load()
    {
        ModelRecord model = ModelRecord.Parse(_json);
        double scale = model.ProbabilityScale ?? 1;
        double unseenScale = model.UnseenScale ?? scale;
        static double[] Times(double factor, double[] values) => Array.ConvertAll(values, value => factor * value);
        IEnumerable<int> unseen = Enumerable.Range(0, model.ScoresUnseenTasks == true ? model.Outputs : 0);
        _weights =
        [
            .. model.Weights.Select(row => Times(scale, row)),
            .. unseen.Select(output => Times(unseenScale, model.MeanOverTasks(model.Weights, output))),
        ];
        _biases =
        [
            .. Times(scale, model.Biases),
            .. unseen.Select(output => unseenScale * model.MeanOverTasks(model.Biases, output)),
        ];
        float[][] singles = Array.ConvertAll(_weights, row => Array.ConvertAll(row, weight => (float)weight));
        _singles = model.Center is null && Array.TrueForAll(singles, row => VectorMath.AllFinite(row)) ? singles : null;
        return model;
    }
}

/// <summary>A row with its task.</summary>
internal sealed class LongRow : ModelRow
{
    [ColumnName(TaskIndex.Column)]
    [KeyType(Limits.Tasks)]
    public uint Task { get; set; }

    [NoColumn]
    public override int Outputs => Model.Outputs;

    [NoColumn]
    public override int TaskNumber => Task > 0 ? (int)Task - 1 : Model.TaskNames.Length;
}
