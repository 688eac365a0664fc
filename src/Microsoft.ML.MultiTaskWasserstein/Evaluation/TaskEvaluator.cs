using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Evaluation;

/// <summary>Gathers <see cref="TaskMetrics"/> in one pass over scored data.</summary>
internal static class TaskEvaluator
{
    public static TaskMetrics[] Evaluate(IDataView data, string label, string score, string? task)
    {
        new ColumnRoles(label, Features: "", task, Weight: null, LabelKind.Number).CheckTargets(data.Schema);
        DataViewType labelType = data.Schema[label].Type;
        static int Size(DataViewType type) => (type as VectorDataViewType)?.Size ?? -1;
        if (
            data.Schema.GetColumnOrNull(score)?.Type is not { } scoreType
            || Size(scoreType) != Size(labelType)
            || ((scoreType as VectorDataViewType)?.ItemType ?? scoreType) != NumberDataViewType.Single
        )
        {
            throw new ArgumentOutOfRangeException(
                nameof(data),
                $"The data has no score column '{score}' of the label's type, {labelType}. "
                    + "Pass the result of the model's Transform."
            );
        }

        data = task is null ? data : TaskIndex.Fit(new MLContext(0), data, task).Transform(data);
        string[] outputs = ColumnNames.OfOutputs(data.Schema[label]);
        TaskMetrics[] metrics =
            task is null
                ? Array.ConvertAll(outputs, output => new TaskMetrics(output, null))
                :
                [
                    .. from name in ColumnNames.OfTasks(data.Schema)
                    from output in outputs
                    select new TaskMetrics(name, Size(labelType) < 0 ? null : output),
                ];
        string[] needed = task is null ? [label, score] : [label, score, TaskIndex.Column];
        using DataViewRowCursor cursor = data.GetRowCursor(needed.Select(name => data.Schema[name]));
        Func<float[]> readLabels = RowValues.Floats(cursor, label);
        Func<float[]> readScores = RowValues.Floats(cursor, score);
        Func<int> readTask = task is null ? () => 0 : RowValues.KeyIndex(cursor, TaskIndex.Column);
        while (cursor.MoveNext())
        {
            float[] labels = readLabels();
            float[] scores = readScores();
            for (int slot = 0, first = readTask() * outputs.Length; first >= 0 && slot < labels.Length; slot++)
            {
                metrics[first + slot].Add(labels[slot], scores[slot]);
            }
        }

        return metrics;
    }
}
