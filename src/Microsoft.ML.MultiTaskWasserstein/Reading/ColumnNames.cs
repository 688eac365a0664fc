using System.Globalization;
using Microsoft.ML.Data;

namespace Microsoft.ML.MultiTaskWasserstein.Reading;

/// <summary>The names of a key column's values or of a vector column's slots, the same in every culture.</summary>
internal static class ColumnNames
{
    public const string KeyValues = "KeyValues";

    /// <summary>From a schema that has been through the <see cref="TaskIndex"/>.</summary>
    public static string[] OfTasks(DataViewSchema schema) => OfKeys(schema[TaskIndex.Column]);

    /// <summary>The classes, the slots, or the name of a scalar label.</summary>
    public static string[] OfOutputs(DataViewSchema.Column label) =>
        label.Type switch
        {
            KeyDataViewType => OfKeys(label),
            VectorDataViewType => OfSlots(label),
            _ => [label.Name],
        };

    /// <summary>Distinct names of a vector's slots, or null if it has none.</summary>
    public static string[]? OfFeatures(DataViewSchema.Column features)
    {
        string[]? names = features.HasSlotNames() ? OfSlots(features) : null;
        HashSet<string> taken = [];
        for (int slot = 0; slot < names?.Length; slot++)
        {
            while (!taken.Add(names[slot]))
            {
                names[slot] += FormattableString.Invariant($"#{slot}");
            }
        }

        return names;
    }

    /// <summary>A key with no values attached is named by its number, from 1.</summary>
    private static string[] OfKeys(DataViewSchema.Column column)
    {
        if (column.Annotations.Schema.GetColumnOrNull(KeyValues)?.Type is not VectorDataViewType values)
        {
            return Numbers(1, checked((int)((KeyDataViewType)column.Type).Count));
        }

        Func<DataViewSchema.Column, string[]> read = Read<int>;
        return (string[])
            read.Method.GetGenericMethodDefinition().MakeGenericMethod(values.ItemType.RawType).Invoke(null, [column])!;
    }

    /// <summary>A slot with no name is named by its index, from 0.</summary>
    private static string[] OfSlots(DataViewSchema.Column column)
    {
        string[] numbers = Numbers(0, ((VectorDataViewType)column.Type).Size);
        if (!column.HasSlotNames())
        {
            return numbers;
        }

        VBuffer<ReadOnlyMemory<char>> names = default;
        column.GetSlotNames(ref names);
        return [.. names.DenseValues().Zip(numbers, (name, number) => name.IsEmpty ? number : name.ToString())];
    }

    public static string[] Numbers(int first, int count) =>
        [.. Enumerable.Range(first, count).Select(number => number.ToString(CultureInfo.InvariantCulture))];

    private static string[] Read<T>(DataViewSchema.Column column)
    {
        VBuffer<T> values = default;
        column.GetKeyValues(ref values);
        return [.. values.DenseValues().Select(value => Convert.ToString(value, CultureInfo.InvariantCulture) ?? "")];
    }
}
