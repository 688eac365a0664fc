using Microsoft.ML.Data;
using Microsoft.ML.Transforms;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>
/// Carries a <see cref="ModelRecord"/> through ML.NET's save and load, which take no outside transformer, as the only
/// entry of a stock value map. The column names are part of the saved format.
/// </summary>
internal static class RecordCarrier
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

    public static MultiTaskModelParameters? Find(ITransformer transformer) =>
        transformer switch
        {
            MultiTaskTransformer own => own.Model,
            IEnumerable<ITransformer> chain => chain.Reverse().Select(Find).FirstOrDefault(found => found is not null),
            ValueMappingTransformer map => Read(map),
            _ => null,
        };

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

        return new(ModelRecord.Parse(answer.GetColumn<ReadOnlyMemory<char>>(RecordColumn).Single()));
    }

    public sealed class Request
    {
        [ColumnName(RequestColumn)]
        public float Value { get; set; }
    }
}
