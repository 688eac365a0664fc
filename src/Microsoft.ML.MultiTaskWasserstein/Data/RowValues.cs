using System.Numerics;
using Microsoft.ML.Data;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>Readers of a cursor's current row that hide the column's exact type.</summary>
internal static class RowValues
{
    /// <summary>A scalar or a dense or sparse vector of Single, as a new dense array.</summary>
    public static Func<float[]> Floats(DataViewRowCursor cursor, string name)
    {
        DataViewSchema.Column column = cursor.Schema[name];
        if (column.Type is not VectorDataViewType type)
        {
            ValueGetter<float> getScalar = cursor.GetGetter<float>(column);
            return () =>
            {
                float[] value = [0];
                getScalar(ref value[0]);
                return value;
            };
        }

        ValueGetter<VBuffer<float>> getVector = cursor.GetGetter<VBuffer<float>>(column);
        VBuffer<float> buffer = default;
        return () =>
        {
            getVector(ref buffer);
            if (buffer.Length != type.Size)
            {
                throw new ArgumentException(
                    Invariant($"Row {cursor.Position} of column '{name}' has {buffer.Length} values, but the column's type says {type.Size}. Give every row that many."));
            }

            float[] values = GC.AllocateUninitializedArray<float>(type.Size);
            buffer.CopyTo(values);
            return values;
        };
    }

    /// <summary>A key, from 0; −1 if it is missing or out of its range.</summary>
    public static Func<int> KeyIndex(DataViewRowCursor cursor, string name) => Type.GetTypeCode(cursor.Schema[name].Type.RawType) switch
    {
        TypeCode.Byte => KeyIndex<byte>(cursor, cursor.Schema[name]),
        TypeCode.UInt16 => KeyIndex<ushort>(cursor, cursor.Schema[name]),
        TypeCode.UInt32 => KeyIndex<uint>(cursor, cursor.Schema[name]),
        _ => KeyIndex<ulong>(cursor, cursor.Schema[name]),
    };

    private static Func<int> KeyIndex<T>(DataViewRowCursor cursor, DataViewSchema.Column column)
        where T : struct, IBinaryInteger<T>
    {
        ValueGetter<T> get = cursor.GetGetter<T>(column);
        ulong count = ((KeyDataViewType)column.Type).Count;
        return () =>
        {
            T key = default;
            get(ref key);
            return ulong.CreateTruncating(key) <= count ? int.CreateTruncating(key) - 1 : -1;
        };
    }
}
