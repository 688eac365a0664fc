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
}
