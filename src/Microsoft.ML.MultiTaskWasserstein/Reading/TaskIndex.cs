using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.Transforms;

namespace Microsoft.ML.MultiTaskWasserstein.Reading;

/// <summary>
/// Numbers the tasks of long data by their values, with stock transforms that a saved model can carry.
/// </summary>
internal static class TaskIndex
{
    /// <summary>A key column: the task's place in value order, from 1, or 0 for a missing or unseen one.</summary>
    public const string Column = "MultiTask.Task";

    public static ITransformer Fit(MLContext ml, IDataView data, string taskColumn)
    {
        TransformsCatalog.ConversionTransforms conversion = ml.Transforms.Conversion;
        DataViewSchema.Column column = data.Schema[taskColumn];
        var steps = new EstimatorChain<ITransformer>();
        DataViewType type = column.Type;
        if (
            column.Annotations.Schema.GetColumnOrNull(ColumnNames.KeyValues)?.Type is VectorDataViewType values
            && type is KeyDataViewType
        )
        {
            // Keys may be numbered differently at scoring time, so only their values count.
            steps = steps.Append<ITransformer>(conversion.MapKeyToValue(Column, taskColumn));
            (taskColumn, type) = (Column, values.ItemType);
        }

        if (CommonKind(type) is DataKind kind)
        {
            steps = steps.Append<ITransformer>(conversion.ConvertType(Column, taskColumn, kind));
            taskColumn = Column;
        }

        return steps
            .Append(
                conversion.MapValueToKey(
                    Column,
                    taskColumn,
                    Limits.Tasks + 1,
                    ValueToKeyMappingEstimator.KeyOrdinality.ByValue
                )
            )
            .Fit(data);
    }

    /// <summary>The user's task column.</summary>
    public static string InputOf(ITransformer index) =>
        HostAccess.InputColumnOf(((IEnumerable<ITransformer>)index).First());

    /// <summary>
    /// An index that keeps the numbers of the known tasks, and gives the data's other tasks the next ones.
    /// </summary>
    public static ITransformer Extend(MLContext ml, ITransformer index, IDataView data)
    {
        ITransformer[] steps = [.. (IEnumerable<ITransformer>)index];
        var conversions = new TransformerChain<ITransformer>(steps[..^1]);
        IDataView converted = conversions.Transform(data);
        DataViewSchema.Column ids = converted.Schema[HostAccess.InputColumnOf(steps[^1])];
        Func<MLContext, DataViewSchema.Column, IDataView, DataViewSchema.Column, IDataView> list = KnownThenNew<int>;
        var all = (IDataView)
            list.Method.GetGenericMethodDefinition()
                .MakeGenericMethod(ids.Type.RawType)
                .Invoke(null, [ml, index.GetOutputSchema(data.Schema)[Column], converted, ids])!;
        return conversions.Append(ml.Transforms.Conversion.MapValueToKey(Column, ids.Name, Limits.Tasks + 1).Fit(all));
    }

    private static IDataView KnownThenNew<T>(
        MLContext ml,
        DataViewSchema.Column known,
        IDataView data,
        DataViewSchema.Column ids
    )
    {
        VBuffer<T> values = default;
        known.GetKeyValues(ref values);
        var definition = SchemaDefinition.Create(typeof(Id<T>));
        (definition[0].ColumnName, definition[0].ColumnType) = (ids.Name, ids.Type);

        // Text that a cursor gives is only good until its next row.
        static T Kept(T id) => id is ReadOnlyMemory<char> text ? (T)(object)text.ToString().AsMemory() : id;
        Id<T>[] rows = [.. values.DenseValues().Concat(data.GetColumn<T>(ids)).Select(id => new Id<T>(Kept(id)))];
        return ml.Data.LoadFromEnumerable(rows, definition);
    }

    /// <summary>
    /// The type that ids are compared in, so that the data scored may hold them in another type than the training data
    /// did.
    /// </summary>
    private static DataKind? CommonKind(DataViewType type) =>
        type is KeyDataViewType
            ? null
            : Type.GetTypeCode(type.RawType) switch
            {
                TypeCode.SByte or TypeCode.Int16 or TypeCode.Int32 or TypeCode.Int64 => DataKind.Int64,
                TypeCode.Byte or TypeCode.UInt16 or TypeCode.UInt32 or TypeCode.UInt64 => DataKind.UInt64,
                TypeCode.Single => DataKind.Single,
                TypeCode.Double => DataKind.Double,
                _ => type is TextDataViewType ? DataKind.String : null,
            };

    private sealed record Id<T>(T Value);
}
