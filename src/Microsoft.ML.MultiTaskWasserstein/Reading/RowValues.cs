using System.Numerics;
using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Reading;

/// <summary>Readers of a cursor's current row that hide the column's exact type.</summary>
internal static class RowValues
{
    /// <summary>
    /// A Boolean, a Single, a dense or sparse vector of Single, or the index of a key, as a new dense array. A missing
    /// key is NaN.
    /// </summary>
    public static Func<float[]> Floats(DataViewRowCursor cursor, string name)
    {
        DataViewSchema.Column column = cursor.Schema[name];
        if (column.Type is KeyDataViewType)
        {
            Func<int> readKey = KeyIndex(cursor, name);
            return () => [readKey() is int index and >= 0 ? index : float.NaN];
        }

        if (column.Type is BooleanDataViewType)
        {
            ValueGetter<bool> getAnswer = cursor.GetGetter<bool>(column);
            return () =>
            {
                bool answer = false;
                getAnswer(ref answer);
                return [answer ? 1 : 0];
            };
        }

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

        Func<VBuffer<float>> read = Vector(cursor, column);
        return () =>
        {
            float[] values = GC.AllocateUninitializedArray<float>(type.Size);
            read().CopyTo(values);
            return values;
        };
    }

    /// <summary>A dense or sparse vector of Single, as a new row that is sparse if few values are not zero.</summary>
    public static Func<FeatureRow> Features(DataViewRowCursor cursor, string name)
    {
        Func<VBuffer<float>> read = Vector(cursor, cursor.Schema[name]);
        return () =>
        {
            VBuffer<float> vector = read();
            return FeatureRow.Copy(vector.GetValues(), vector.GetIndices(), vector.Length);
        };
    }

    /// <summary>A key, from 0; −1 if it is missing or out of its range.</summary>
    public static Func<int> KeyIndex(DataViewRowCursor cursor, string name) =>
        Type.GetTypeCode(cursor.Schema[name].Type.RawType) switch
        {
            TypeCode.Byte => KeyIndex<byte>(cursor, cursor.Schema[name]),
            TypeCode.UInt16 => KeyIndex<ushort>(cursor, cursor.Schema[name]),
            TypeCode.UInt32 => KeyIndex<uint>(cursor, cursor.Schema[name]),
            _ => KeyIndex<ulong>(cursor, cursor.Schema[name]),
        };

    /// <summary>The vector is only good until the next is read.</summary>
    private static Func<VBuffer<float>> Vector(DataViewRowCursor cursor, DataViewSchema.Column column)
    {
        ValueGetter<VBuffer<float>> get = cursor.GetGetter<VBuffer<float>>(column);
        int size = ((VectorDataViewType)column.Type).Size;
        VBuffer<float> buffer = default;
        return () =>
        {
            get(ref buffer);
            return buffer.Length == size
                ? buffer
                : throw new ArgumentException(
                    Invariant($"Row {cursor.Position} of column '{column.Name}' has {buffer.Length} values, ")
                        + Invariant($"but the column's type says {size}. Give every row that many.")
                );
        };
    }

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
