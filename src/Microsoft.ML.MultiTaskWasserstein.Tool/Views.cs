using Microsoft.ML.Data;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>Data views over arrays whose number of features is known only at run time.</summary>
internal static class Views
{
    /// <summary>Long data, with the task's index in a column named Task.</summary>
    public static IDataView ByTask(MLContext ml, IReadOnlyList<float[][]> designs, IReadOnlyList<float[]> labels) =>
        Load(
            ml,
            [
                .. designs.SelectMany(
                    (design, task) => design.Select((row, index) => new TaskRow(row, labels[task][index], task))
                ),
            ],
            designs[0][0].Length
        );

    /// <summary>Long data with a vector label: for each task and row, its labels.</summary>
    public static IDataView Windows(MLContext ml, IReadOnlyList<float[][]> designs, IReadOnlyList<float[][]> labels) =>
        Load(
            ml,
            [
                .. designs.SelectMany(
                    (design, task) => design.Zip(labels[task], (row, window) => new WindowRow(row, window, task))
                ),
            ],
            designs[0][0].Length,
            labels[0][0].Length
        );

    /// <summary>Wide data, from the labels of each task.</summary>
    public static IDataView Wide(MLContext ml, float[][] design, IReadOnlyList<float[]> labels) =>
        Load(
            ml,
            [.. design.Select((row, index) => new WideRow(row, [.. labels.Select(task => task[index])]))],
            design[0].Length,
            labels.Count
        );

    /// <summary>
    /// Rows with a vector named Features and, if <paramref name="labelCount"/> is given, a vector named Label.
    /// </summary>
    public static IDataView Load<TRow>(MLContext ml, TRow[] rows, int featureCount, int? labelCount = null)
        where TRow : class => ml.Data.LoadFromEnumerable(rows, Define<TRow>(featureCount, labelCount));

    public static SchemaDefinition Define<TRow>(int featureCount, int? labelCount = null)
    {
        SchemaDefinition schema = SchemaDefinition.Create(typeof(TRow));
        void Size(string name, int size) =>
            schema[name].ColumnType = new VectorDataViewType(
                ((VectorDataViewType)schema[name].ColumnType).ItemType,
                size
            );
        Size("Features", featureCount);
        if (labelCount is int count)
        {
            Size("Label", count);
        }

        return schema;
    }

    public sealed record TaskRow(float[] Features, float Label, int Task);

    public sealed record WindowRow(float[] Features, float[] Label, int Task);

    public sealed record WideRow(float[] Features, float[] Label);
}
