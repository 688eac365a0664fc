using Microsoft.ML.MultiTaskWasserstein;
using Microsoft.ML.MultiTaskWasserstein.Adaptation;
using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using Microsoft.ML.Runtime;
using static System.FormattableString;

namespace Microsoft.ML;

public static partial class MultiTaskCatalog
{
    /// <summary>
    /// Teaches a model new tasks, or more about known ones, from a few labelled rows. Tasks that have no such rows stay
    /// exactly as they were. It needs no libtorch and none of the training rows. A model with no task column is one
    /// task. The change in the weights is dense and of either sign, and counts as background.
    /// </summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="model">The result of a pipeline's <c>Fit</c>, or of <c>Model.Load</c>. It is not changed.</param>
    /// <param name="data">Rows as the whole pipeline takes them, with their labels.</param>
    /// <param name="labelColumnName">
    /// The labels, after the pipeline's earlier transforms. Classes go by their names, and need not be keys. Null means
    /// the column that the model was trained on or, for a model from before format 4, <c>Label</c>.
    /// </param>
    /// <param name="exampleWeightColumnName">An optional column of weights. A weight of 1 is an ordinary row.</param>
    /// <returns>The same pipeline with the new model in it. New tasks come last in its task names.</returns>
    /// <exception cref="ArgumentException">The rows do not suit the model, or it is source localisation.</exception>
    public static ITransformer Adapt(
        this ModelOperationsCatalog catalog,
        ITransformer model,
        IDataView data,
        string? labelColumnName = null,
        string? exampleWeightColumnName = null
    )
    {
        ArgumentNullException.ThrowIfNull(catalog);
        ArgumentNullException.ThrowIfNull(data);
        ModelPlace place = ModelPlace.In(model);
        (ModelRecord record, ScoringLayout layout) = (place.Step.Model.Record, place.Step.Layout);
        if (record.Sources is not null || (layout.Form == LabelForm.Vector && record.ProbabilityScale is not null))
        {
            throw new ArgumentException(
                "Source localisation, and the wide form of a classifier, cannot be adapted. Train again on all rows.",
                nameof(model)
            );
        }

        data = place.Before.Aggregate(data, (view, step) => step.Transform(view));
        var roles = new ColumnRoles(
            labelColumnName ?? record.LabelName ?? "Label",
            layout.Features,
            layout.TaskIndex is null ? null : TaskIndex.InputOf(layout.TaskIndex),
            exampleWeightColumnName,
            record.IsBinary == true ? LabelKind.Boolean
                : record.ProbabilityScale is null ? LabelKind.Number
                : LabelKind.Class
        );
        ITransformer? index = layout.TaskIndex is null ? null : TaskIndex.Extend(new(0), layout.TaskIndex, data);
        data = index?.Transform(data) ?? data;
        int outputs = index is null ? record.Weights.Length : record.Outputs;
        Action<string> warn = WarnIn(catalog);
        NewRow[] rows = NewRows.Read(data, roles, record, outputs, warn);
        string[] added = index is null ? [] : ColumnNames.OfTasks(data.Schema)[record.TaskNames.Length..];
        CheckAdded(record, added, rows);
        return place.With(place.Step.With(new Adapter(record, outputs).Learn(rows, added, warn), index));
    }

    /// <summary>
    /// Makes a model add the columns of <see cref="MultiTaskOptions.IntervalCoverage"/>, or changes their coverage.
    /// </summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="model">The result of a pipeline's <c>Fit</c>, or of <c>Model.Load</c>. It is not changed.</param>
    /// <param name="coverage">The fraction of new rows whose label should be covered, such as 0.9.</param>
    /// <returns>The same pipeline with those columns.</returns>
    /// <exception cref="InvalidOperationException">
    /// The model lacks <see cref="MultiTaskModelParameters.SupportsIntervals"/>.
    /// </exception>
    public static ITransformer AddIntervals(this ModelOperationsCatalog catalog, ITransformer model, double coverage)
    {
        ArgumentNullException.ThrowIfNull(catalog);
        Require.Coverage(coverage, nameof(coverage));
        ModelPlace place = ModelPlace.In(model);
        return place.With(
            place.Step.With(TrustColumns.WithIntervals(place.Step.Model.Record, coverage, WarnIn(catalog)))
        );
    }

    /// <summary>Makes a model add a column <c>Novelty</c>, in which over 1 means unlike the training rows.</summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="model">The result of a pipeline's <c>Fit</c>, or of <c>Model.Load</c>. It is not changed.</param>
    /// <returns>The same pipeline with that column.</returns>
    /// <exception cref="InvalidOperationException">
    /// The model lacks <see cref="MultiTaskModelParameters.SupportsNovelty"/>.
    /// </exception>
    public static ITransformer AddNovelty(this ModelOperationsCatalog catalog, ITransformer model)
    {
        ArgumentNullException.ThrowIfNull(catalog);
        ModelPlace place = ModelPlace.In(model);
        return place.With(place.Step.With(TrustColumns.WithNovelty(place.Step.Model.Record)));
    }

    private static Action<string> WarnIn(ModelOperationsCatalog catalog) =>
        message =>
        {
            using IChannel channel = HostAccess.EnvironmentOf(catalog).Register("MultiTaskModel").Start("Updating");
            channel.Warning(MessageSensitivity.UserData, "{0}", message);
        };

    private static void CheckAdded(ModelRecord model, string[] added, NewRow[] rows)
    {
        HashSet<int> withRows = [.. rows.Select(row => row.Task - model.TaskNames.Length)];
        if (added.Where((_, task) => !withRows.Contains(task)).FirstOrDefault() is { } empty)
        {
            throw new ArgumentException($"The new task '{empty}' has no usable row. Mend its rows or remove them.");
        }

        double responses = (double)(model.TaskNames.Length + added.Length) * model.Outputs;
        if (responses > Limits.Tasks || responses * model.Weights[0].Length > Limits.Weights)
        {
            throw new ArgumentException(
                Invariant($"With {added.Length} more tasks the model would pass the limits of {Limits.Tasks} tasks ")
                    + Invariant($"and {Limits.Weights} weights. Add fewer.")
            );
        }
    }
}
