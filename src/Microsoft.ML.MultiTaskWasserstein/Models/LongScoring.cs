using System.Diagnostics.CodeAnalysis;
using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Common;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Data;
using Microsoft.ML.Transforms;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>
/// Scores each row with its own task's weights. A saved custom mapping holds no data, and a value map allocates on
/// every hit, so each cursor asks the <see cref="RecordCarrier"/> once, on its first row, and keeps the answer.
/// Contract and column names are part of the saved format.
/// </summary>
internal static class LongScoring
{
    private const string FeatureColumn = "MultiTask.Features";
    private const string AskContract = "MultiTaskWasserstein.AskForRecord.v1";
    private const string ScoreContract = "MultiTaskWasserstein.ScoreLong.v1";
    private const string DecideContract = "MultiTaskWasserstein.DecideLong.v1";

    /// <summary>The <see cref="TaskIndex"/> in a model's chain; null if the model is not long.</summary>
    public static ITransformer? TaskIndexIn(ITransformer chain) =>
        (chain as IEnumerable<ITransformer>)?.First() is IEnumerable<ITransformer> first
        && first.Last() is ValueToKeyMappingTransformer
            ? (ITransformer)first
            : null;

    /// <summary>
    /// Goes after the <see cref="TaskIndex"/>. The mapping of each <see cref="Row"/> is to its score, unless another is
    /// given.
    /// </summary>
    public static IEstimator<ITransformer> Steps(
        MLContext ml,
        ModelRecord model,
        string features,
        IEstimator<ITransformer>? mapping = null
    ) =>
        ml
            .Transforms.CopyColumns(FeatureColumn, features)
            .Append(ml.Transforms.CustomMapping(new Ask().GetMapping(), AskContract))
            .Append(RecordCarrier.Map(ml, model.ToJson()))
            .Append(
                mapping
                    ?? (
                        model.IsBinary == true
                            ? ml.Transforms.CustomMapping(new Decide().GetMapping(), DecideContract)
                            : ml.Transforms.CustomMapping(new Score().GetMapping(), ScoreContract)
                    )
            )
            .Append(
                ml.Transforms.DropColumns(
                    TaskIndex.Column,
                    FeatureColumn,
                    RecordCarrier.RequestColumn,
                    RecordCarrier.RecordColumn
                )
            );

    /// <summary>
    /// The weights and biases as they are scored: a binary model's as logits, and then any for an unseen task.
    /// </summary>
    private static ModelRecord ForScoring(ModelRecord model)
    {
        double scale = model.ProbabilityScale ?? 1;
        double[][] weights = Array.ConvertAll(model.Weights, own => Array.ConvertAll(own, weight => scale * weight));
        double[] biases = Array.ConvertAll(model.Biases, bias => scale * bias);
        return model.ScoresUnseenTasks == true
            ? model with
            {
                Weights = [.. weights, [.. weights[0].Select((_, feature) => weights.Average(own => own[feature]))]],
                Biases = [.. biases, biases.Average()],
            }
            : model with
            {
                Weights = weights,
                Biases = biases,
            };
    }

    [CustomMappingFactoryAttribute(AskContract)]
    public sealed class Ask : CustomMappingFactory<Asker, RecordCarrier.Request>
    {
        public override Action<Asker, RecordCarrier.Request> GetMapping() =>
            static (asker, request) => request.Value = asker.Next();
    }

    [CustomMappingFactoryAttribute(ScoreContract)]
    public sealed class Score : CustomMappingFactory<Row, Result>
    {
        public override Action<Row, Result> GetMapping() => static (row, result) => result.Score = row.Compute();
    }

    [CustomMappingFactoryAttribute(DecideContract)]
    public sealed class Decide : CustomMappingFactory<Row, Decision>
    {
        public override Action<Row, Decision> GetMapping() =>
            static (row, result) =>
            {
                float logit = row.Compute();
                (result.Score, result.Probability, result.PredictedLabel) = (
                    logit,
                    1 / (1 + MathF.Exp(-logit)),
                    logit > 0
                );
            };
    }

    /// <summary>ML.NET makes one for each cursor.</summary>
    public sealed class Asker
    {
        private bool _asked;

        public float Next()
        {
            float request = _asked ? 1 : 0;
            _asked = true;
            return request;
        }
    }

    /// <summary>ML.NET makes one for each cursor.</summary>
    public sealed class Row
    {
        private ReadOnlyMemory<char> _json;
        private ModelRecord? _model;

        // Null where features far from 0, or weights beyond single precision, call for the exact weights.
        private float[][]? _singles;

        [ColumnName(FeatureColumn)]
        public VBuffer<float> Features { get; set; }

        [ColumnName(TaskIndex.Column)]
        [KeyType(Limits.Tasks)]
        public uint Task { get; set; }

        [ColumnName(RecordCarrier.RecordColumn)]
        public ReadOnlyMemory<char> Record
        {
            get => default;
            set => _json = value.IsEmpty ? _json : value;
        }

        /// <summary>Each feature times its weight.</summary>
        public float[] Products() =>
            Prepare() is long task
                ? [.. Features.DenseValues().Zip(_model.Weights[task], (value, weight) => (float)(value * weight))]
                : [.. Enumerable.Repeat(float.NaN, Features.Length)];

        public float Compute()
        {
            if (Prepare() is not long task)
            {
                return float.NaN;
            }

            VBuffer<float> features = Features;
            double[] weights = _model.Weights[task];
            ReadOnlySpan<float> values = features.GetValues();
            double score = _model.Biases[task];
            if (features.IsDense)
            {
                return (float)(
                    score
                    + (_singles is null ? VectorMath.Dot(values, weights) : VectorMath.Dot(values, _singles[task]))
                );
            }

            ReadOnlySpan<int> indices = features.GetIndices();
            for (int index = 0; index < values.Length; index++)
            {
                score += values[index] * weights[indices[index]];
            }

            return (float)score;
        }

        /// <summary>The index of the row's weights, or null if its task has none.</summary>
        [MemberNotNull(nameof(_model))]
        private long? Prepare()
        {
            if (_model is null)
            {
                _model = ForScoring(ModelRecord.Parse(_json));
                float[][] singles = Array.ConvertAll(_model.Weights, own =>
                    Array.ConvertAll(own, weight => (float)weight)
                );
                _singles =
                    _model.Center is null && Array.TrueForAll(singles, own => VectorMath.AllFinite(own))
                        ? singles
                        : null;
            }

            VBuffer<float> features = Features;
            if (features.Length != _model.Weights[0].Length)
            {
                throw new InvalidOperationException(
                    Invariant($"The row has {features.Length} features, but the model was trained on ")
                        + Invariant($"{_model.Weights[0].Length}. Score data with the features that it was trained on.")
                );
            }

            long task = Task > 0 ? Task - 1 : _model.TaskNames.Length;
            return task < _model.Weights.Length ? task : null;
        }
    }

    public sealed class Decision
    {
        public bool PredictedLabel { get; set; }

        public float Score { get; set; }

        public float Probability { get; set; }
    }

    public sealed class Result
    {
        public float Score { get; set; }
    }
}
