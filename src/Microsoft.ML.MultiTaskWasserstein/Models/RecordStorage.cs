using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using Microsoft.ML.Transforms;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>
/// Stores a <see cref="ModelRecord"/> where ML.NET's save and load keep it, since they take no outside transformer. A
/// model that is one stock predictor has it as an annotation among the columns that the predictor was trained on. Any
/// other has it as the only entry of a stock value map, in a chain inside the model's own chain. The column names are
/// part of the saved format.
/// </summary>
internal static class RecordStorage
{
    /// <summary>The map's input: a Single that is 0 to ask for the record.</summary>
    public const string RequestColumn = "MultiTask.Request";

    public const string RecordColumn = "MultiTask.Record";

    public static IEstimator<ITransformer> Map(MLContext ml, string json) =>
        ml.Transforms.Conversion.MapValue(RecordColumn, [KeyValuePair.Create(0f, json)], RequestColumn);

    /// <summary>
    /// The map in a chain that leaves the schema as it is, for models that do not read the record to score.
    /// </summary>
    public static ITransformer Idle(MLContext ml, string json, string features, IDataView input) =>
        ml
            .Transforms.CopyColumns(RequestColumn, features)
            .Append(Map(ml, json))
            .Append(ml.Transforms.DropColumns(RequestColumn, RecordColumn))
            .Fit(input);

    /// <summary>A column for a stock predictor's training schema, which is never asked of the data.</summary>
    public static DataViewSchema.DetachedColumn Column(string json)
    {
        var annotations = new DataViewSchema.Annotations.Builder();
        annotations.Add(RecordColumn, TextDataViewType.Instance, (ref ReadOnlyMemory<char> text) =>
            text = json.AsMemory()
        );
        return new(RecordColumn, NumberDataViewType.Single, annotations.ToAnnotations());
    }

    /// <summary>The last model in a transformer, as the step that scores it.</summary>
    public static MultiTaskTransformer? Find(ITransformer transformer) =>
        transformer switch
        {
            MultiTaskTransformer ours => ours,
            IEnumerable<ITransformer> chain => chain
                .Reverse()
                .Select(link => InMap(link, transformer) ?? Find(link))
                .FirstOrDefault(found => found is not null),
            _ => InPredictor(transformer),
        };

    public static bool IsPredictor(ITransformer link) =>
        link.GetType().BaseType is { IsGenericType: true } kind
        && kind.GetGenericTypeDefinition() == typeof(SingleFeaturePredictionTransformerBase<>);

    /// <summary>The map's chain starts by copying the features.</summary>
    private static MultiTaskTransformer? InMap(ITransformer link, ITransformer step) =>
        link is IEnumerable<ITransformer> chain
        && chain.FirstOrDefault() is ColumnCopyingTransformer copy
        && chain.OfType<ValueMappingTransformer>().Select(Read).FirstOrDefault()
            is { Record.ScoresNothing: not true } model
            ? new(model, HostAccess.InputColumnOf(copy), step)
            : null;

    private static MultiTaskTransformer? InPredictor(ITransformer predictor)
    {
        if (
            !IsPredictor(predictor)
            || HostAccess.TrainingSchemaOf(predictor) is not [var features, .., { Name: RecordColumn } column]
        )
        {
            return null;
        }

        ReadOnlyMemory<char> json = default;
        column.Annotations.GetValue(RecordColumn, ref json);
        return new(new(ModelRecord.Parse(json), HostAccess.HostOf(predictor)), features.Name, predictor);
    }

    private static MultiTaskModelParameters? Read(ValueMappingTransformer map)
    {
        IDataView answer;
        try
        {
            answer = map.Transform(new MLContext(0).Data.LoadFromEnumerable([new Request()]));
        }
        catch (ArgumentException)
        {
            // A map of the user's own, which asks for some other column.
            return null;
        }

        return new(
            ModelRecord.Parse(answer.GetColumn<ReadOnlyMemory<char>>(RecordColumn).Single()),
            HostAccess.HostOf(map)
        );
    }

    public sealed class Request
    {
        [ColumnName(RequestColumn)]
        public float Value { get; set; }
    }
}
