using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Adaptation;

/// <summary>A labelled row that a model learns from after its fit.</summary>
/// <param name="Features">They are finite.</param>
/// <param name="Labels">Its targets, of which some may be missing; or the index of its class or answer.</param>
/// <param name="Weight">Above 0.</param>
/// <param name="Task">From 0.</param>
internal sealed record NewRow(FeatureRow Features, float[] Labels, double Weight, int Task);

/// <summary>Reads labelled rows, with their tasks and classes numbered as a model numbers them.</summary>
internal static class NewRows
{
    /// <param name="data">What the model's own step would be given, after any <see cref="TaskIndex"/>.</param>
    public static NewRow[] Read(IDataView data, ColumnRoles roles, ModelRecord model, int outputs, Action<string> warn)
    {
        // Classes go by their names, so they need not be keys yet.
        if (
            roles.Labels == LabelKind.Class
            && data.Schema.GetColumnOrNull(roles.Label)?.Type is PrimitiveDataViewType and not KeyDataViewType
        )
        {
            data = new MLContext(0).Transforms.Conversion.MapValueToKey(roles.Label).Fit(data).Transform(data);
        }

        roles.Check(data.Schema);
        string[] names = ColumnNames.OfOutputs(data.Schema[roles.Label]);
        CheckSize(roles.Features, ((VectorDataViewType)data.Schema[roles.Features].Type).Size, model.Weights[0].Length);
        CheckSize(roles.Label, roles.Labels == LabelKind.Number ? names.Length : outputs, outputs);

        string? taskColumn = roles.Task is null ? null : TaskIndex.Column;
        using DataViewRowCursor cursor = data.GetRowCursor(
            new[] { roles.Features, roles.Label, roles.Weight, taskColumn }
                .OfType<string>()
                .Select(name => data.Schema[name])
        );
        Func<FeatureRow> readFeatures = RowValues.Features(cursor, roles.Features);
        Func<float[]> readLabels = RowValues.Floats(cursor, roles.Label);
        Func<float[]> readWeight = roles.Weight is null ? () => [1] : RowValues.Floats(cursor, roles.Weight);
        Func<int> readTask = taskColumn is null ? () => 0 : RowValues.KeyIndex(cursor, taskColumn);
        var skipped = new SkippedRows(roles);
        List<NewRow> rows = [];
        while (cursor.MoveNext())
        {
            var row = new NewRow(readFeatures(), readLabels(), readWeight()[0], readTask());
            if (!skipped.Skips(row.Features, row.Labels, (float)row.Weight, row.Task) && row.Weight != 0)
            {
                rows.Add(
                    row.Weight > 0
                        ? row
                        : throw new ArgumentException(
                            Invariant($"Row {cursor.Position} of column '{roles.Weight}' holds the negative weight ")
                                + Invariant($"{row.Weight}. Give weights of 0 or more.")
                        )
                );
            }
        }

        string? loss =
            skipped.Count == 0
                ? null
                : skipped.Describe(data.Schema, rows.Count, rows.Select(row => (int)row.Labels[0]))
                    + " An earlier MapValueToKey makes a task or a class missing if it has not seen it.";
        if (rows.Count == 0)
        {
            throw new ArgumentException($"The data has no usable rows. {loss ?? "Give at least one labelled row."}");
        }

        if (loss is not null)
        {
            warn(loss);
        }

        return roles.Labels == LabelKind.Class
            ? [.. rows.Select(row => row with { Labels = [ClassNamed(names[(int)row.Labels[0]], model)] })]
            : [.. rows];
    }

    private static int ClassNamed(string name, ModelRecord model) =>
        Array.IndexOf(model.OutputNames ?? model.TaskNames, name) is >= 0 and int index
        && model.AbsentClasses?.Contains(index) != true
            ? index
            : throw new ArgumentException(
                $"The model was trained on no row of the class '{name}'. Leave its rows out, or train again with them."
            );

    private static void CheckSize(string column, int size, int expected)
    {
        if (size != expected)
        {
            throw new ArgumentException(
                Invariant($"Column '{column}' has {size} values in a row, but the model was trained on {expected}. ")
                    + "Give the columns that it was trained on."
            );
        }
    }
}
