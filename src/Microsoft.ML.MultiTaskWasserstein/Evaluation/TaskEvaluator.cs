using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Evaluation;

/// <summary>Gathers each task's metrics in one pass over scored data.</summary>
internal static class TaskEvaluator
{
    public static TaskMetrics[] Evaluate(IDataView data, string label, string score, string? task)
    {
        new ColumnRoles(label, Features: "", task, Weight: null, LabelKind.Number).CheckTargets(data.Schema);
        int? slots = (data.Schema[label].Type as VectorDataViewType)?.Size;
        RequireColumn(data, score, NumberDataViewType.Single, slots);
        string[] outputs = ColumnNames.OfOutputs(data.Schema[label]);
        TaskMetrics[] Start(string name) =>
            Array.ConvertAll(outputs, output =>
                task is null ? new(output, null) : new TaskMetrics(name, slots is null ? null : output)
            );
        void Add(TaskMetrics[] tally, float[][] row)
        {
            for (int slot = 0; slot < tally.Length; slot++)
            {
                tally[slot].Add(row[0][slot], row[1][slot]);
            }
        }

        return [.. Gather(data, task, [label, score], Start, Add).SelectMany(tally => tally)];
    }

    public static BinaryTaskMetrics[] EvaluateBinary(
        IDataView data,
        string label,
        string score,
        string probability,
        string predicted,
        string? task
    )
    {
        new ColumnRoles(label, Features: "", task, Weight: null, LabelKind.Boolean).CheckTargets(data.Schema);
        RequireColumn(data, score, NumberDataViewType.Single);
        RequireColumn(data, probability, NumberDataViewType.Single);
        RequireColumn(data, predicted, BooleanDataViewType.Instance);
        return Gather(
            data,
            task,
            [label, score, probability, predicted],
            name => new BinaryTaskMetrics(name),
            (tally, row) => tally.Add(row[0][0] > 0, row[1][0], row[2][0], row[3][0] > 0)
        );
    }

    public static MulticlassTaskMetrics[] EvaluateClasses(IDataView data, string label, string score, string? task)
    {
        new ColumnRoles(label, Features: "", task, Weight: null, LabelKind.Class).CheckTargets(data.Schema);
        RequireColumn(data, score, NumberDataViewType.Single, (int)((KeyDataViewType)data.Schema[label].Type).Count);
        return Gather(
            data,
            task,
            [label, score],
            name => new MulticlassTaskMetrics(name),
            (tally, row) => tally.Add(row[0][0], row[1])
        );
    }

    private static void RequireColumn(IDataView data, string name, PrimitiveDataViewType item, int? slots = null)
    {
        DataViewType? type = data.Schema.GetColumnOrNull(name)?.Type;
        var vector = type as VectorDataViewType;
        if (vector?.Size != slots || (vector?.ItemType ?? type) != item)
        {
            throw new ArgumentOutOfRangeException(
                nameof(data),
                $"The data has no column '{name}' of {(slots is null ? "one" : slots)} {item} for each row. "
                    + "Pass the result of the model's Transform."
            );
        }
    }

    /// <summary>
    /// Hands each row's values in some columns to its task's tally. With no task column, the first column names the one
    /// task.
    /// </summary>
    private static T[] Gather<T>(
        IDataView data,
        string? task,
        string[] columns,
        Func<string, T> start,
        Action<T, float[][]> add
    )
    {
        data = task is null ? data : TaskIndex.Fit(new MLContext(0), data, task).Transform(data);
        T[] tallies = [.. (task is null ? columns[..1] : ColumnNames.OfTasks(data.Schema)).Select(start)];
        string[] needed = task is null ? columns : [.. columns, TaskIndex.Column];
        using DataViewRowCursor cursor = data.GetRowCursor(needed.Select(name => data.Schema[name]));
        Func<float[]>[] readers = Array.ConvertAll(columns, name => RowValues.Floats(cursor, name));
        Func<int> readTask = task is null ? () => 0 : RowValues.KeyIndex(cursor, TaskIndex.Column);
        while (cursor.MoveNext())
        {
            if (readTask() is int index and >= 0)
            {
                add(tallies[index], Array.ConvertAll(readers, read => read()));
            }
        }

        return tallies;
    }
}
