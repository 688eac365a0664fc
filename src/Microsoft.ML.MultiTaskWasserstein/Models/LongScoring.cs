using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using Microsoft.ML.Transforms;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>
/// Scores each row with its own task's weights. A saved custom mapping holds no data, and a value map allocates on
/// every hit, so each cursor asks the <see cref="RecordStorage"/> once, on its first row, and keeps the answer.
/// Contract and column names are part of the saved format.
/// </summary>
internal static class LongScoring
{
    /// <summary>The scores of a task with several outputs, in the first slots of a sparse vector.</summary>
    public const string OutputsColumn = "MultiTask.Outputs";

    private const string AskContract = "MultiTaskWasserstein.AskForRecord.v1";
    private const string ScoreContract = "MultiTaskWasserstein.ScoreLong.v1";
    private const string OutputsContract = "MultiTaskWasserstein.ScoreOutputs.v1";
    private const string DecideContract = "MultiTaskWasserstein.DecideLong.v1";

    /// <summary>The <see cref="TaskIndex"/> in a model's chain; null if the model is not long.</summary>
    public static ITransformer? TaskIndexIn(ITransformer chain) =>
        (chain as IEnumerable<ITransformer>)?.First() is IEnumerable<ITransformer> first
        && first.Last() is ValueToKeyMappingTransformer
            ? (ITransformer)first
            : null;

    /// <summary>
    /// Goes after the <see cref="TaskIndex"/>. The mapping of each <see cref="LongRow"/> is to its score, unless
    /// another is given.
    /// </summary>
    public static IEstimator<ITransformer> Steps(
        MLContext ml,
        ModelRecord model,
        string features,
        IEstimator<ITransformer>? mapping = null
    ) =>
        WithRecord(
            ml,
            model,
            features,
            mapping
                ?? model switch
                {
                    { OutputNames: not null } => Mapping(ml, new ScoreOutputs(), OutputsContract),
                    { IsBinary: true } => Mapping(ml, new Decide(), DecideContract),
                    _ => Mapping(ml, new Score(), ScoreContract),
                },
            TaskIndex.Column
        );

    /// <summary>Gives a mapping the columns of a <see cref="ModelRow"/>, and then drops those and any others.</summary>
    public static IEstimator<ITransformer> WithRecord(
        MLContext ml,
        ModelRecord model,
        string features,
        IEstimator<ITransformer> mapping,
        params string[] spent
    ) =>
        ml
            .Transforms.CopyColumns(ModelRow.FeatureColumn, features)
            .Append(Mapping(ml, new Ask(), AskContract))
            .Append(RecordStorage.Map(ml, model.ToJson()))
            .Append(mapping)
            .Append(
                ml.Transforms.DropColumns([
                    .. spent,
                    ModelRow.FeatureColumn,
                    RecordStorage.RequestColumn,
                    RecordStorage.RecordColumn,
                ])
            );

    public static IEstimator<ITransformer> Mapping<TInput, TOutput>(
        MLContext ml,
        CustomMappingFactory<TInput, TOutput> factory,
        string contract
    )
        where TInput : class, new()
        where TOutput : class, new() => ml.Transforms.CustomMapping(factory.GetMapping(), contract);

    [CustomMappingFactoryAttribute(AskContract)]
    public sealed class Ask : CustomMappingFactory<Asker, RecordStorage.Request>
    {
        public override Action<Asker, RecordStorage.Request> GetMapping() =>
            static (asker, request) => request.Value = asker.Next();
    }

    [CustomMappingFactoryAttribute(ScoreContract)]
    public sealed class Score : CustomMappingFactory<LongRow, Result>
    {
        public override Action<LongRow, Result> GetMapping() => static (row, result) => result.Score = row.Score(0);
    }

    [CustomMappingFactoryAttribute(OutputsContract)]
    public sealed class ScoreOutputs : CustomMappingFactory<LongRow, Outputs>
    {
        public override Action<LongRow, Outputs> GetMapping() =>
            static (row, result) =>
            {
                VBuffer<float> buffer = result.Values;
                var editor = VBufferEditor.Create(ref buffer, Limits.OutputsOfATask, row.Outputs);
                for (int output = 0; output < editor.Values.Length; output++)
                {
                    editor.Values[output] = row.Score(output);
                }

                for (int output = 0; output < editor.Indices.Length; output++)
                {
                    editor.Indices[output] = output;
                }

                result.Values = editor.Commit();
            };
    }

    [CustomMappingFactoryAttribute(DecideContract)]
    public sealed class Decide : CustomMappingFactory<LongRow, Decision>
    {
        public override Action<LongRow, Decision> GetMapping() =>
            static (row, result) =>
            {
                float logit = row.Score(0);
                (result.Score, result.Probability, result.PredictedLabel) = (
                    logit,
                    1 / (1 + MathF.Exp(-logit)),
                    logit > (row.Model.Threshold ?? 0)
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

    public sealed class Outputs
    {
        [ColumnName(OutputsColumn)]
        [VectorType(Limits.OutputsOfATask)]
        public VBuffer<float> Values { get; set; }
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
