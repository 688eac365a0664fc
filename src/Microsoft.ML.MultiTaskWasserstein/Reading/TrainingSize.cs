using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Checks;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Reading;

/// <summary>Refuses rows that would not fit in memory, if possible before they are read.</summary>
internal static class TrainingSize
{
    /// <summary>
    /// From this many features on, a view that does not know its length is worth a pass to count its rows.
    /// </summary>
    private const int WideRow = 1 << 15;

    private const int RowsToPeekAt = 16;

    /// <summary>
    /// Takes every row to be as large as the smallest of the first few, in the form that the view gives them.
    /// </summary>
    public static void CheckBeforeReading(IDataView data, DataViewSchema.Column features)
    {
        int size = ((VectorDataViewType)features.Type).Size;
        long rows = data.GetRowCount() ?? (size >= WideRow ? CountRows(data) : 0);
        if ((double)sizeof(float) * rows * size > Limits.SmallBytes)
        {
            Check((double)rows * SmallestRowBytes(data, features), rows, size);
        }
    }

    public static void Check(double bytes, long rows, int features)
    {
        if (bytes > Limits.SmallBytes)
        {
            Limits.CheckBytes(
                bytes,
                Invariant($"Holding {rows} rows of {features} features"),
                "Train on fewer rows or features, or give mostly empty rows as sparse vectors."
            );
        }
    }

    private static long SmallestRowBytes(IDataView data, DataViewSchema.Column features)
    {
        using DataViewRowCursor cursor = data.GetRowCursor([features]);
        ValueGetter<VBuffer<float>> get = cursor.GetGetter<VBuffer<float>>(features);
        VBuffer<float> row = default;
        long dense = (long)sizeof(float) * ((VectorDataViewType)features.Type).Size;
        var sizes = new List<long>();
        while (sizes.Count < RowsToPeekAt && cursor.MoveNext())
        {
            get(ref row);
            sizes.Add(
                row.IsDense ? dense : Math.Min(dense, (sizeof(float) + sizeof(int)) * (long)row.GetValues().Length)
            );
        }

        return sizes.DefaultIfEmpty().Min();
    }

    private static long CountRows(IDataView data)
    {
        using DataViewRowCursor cursor = data.GetRowCursor([]);
        long count = 0;
        while (cursor.MoveNext())
        {
            count++;
        }

        return count;
    }
}
