using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>A trainer's options, checked and frozen.</summary>
internal abstract class TrainerSettings
{
    protected const string GeometryRemedy = "Give a geometry with one point for each feature.";

    protected TrainerSettings(MultiTaskOptions options, LabelKind labels)
    {
        ArgumentNullException.ThrowIfNull(options);
        Options = options.Snapshot();
        Roles = new(
            Options.LabelColumnName,
            Options.FeatureColumnName,
            Options.TaskColumnName,
            Options.ExampleWeightColumnName,
            labels,
            Options.SamplingKeyColumnName
        );
    }

    public MultiTaskOptions Options { get; }

    public ColumnRoles Roles { get; }

    public abstract MultiTaskModelKind Kind { get; }

    /// <inheritdoc cref="ModelFamily.SettingsByFeature"/>
    protected abstract IEnumerable<(string Name, int Length, string Remedy)> SettingsByFeature { get; }

    public abstract MultiTaskTransformer Fit(TrainingContext context);

    /// <summary>What the record of every model holds, with a place for each class that had no rows.</summary>
    /// <param name="data">What the model was trained on.</param>
    /// <param name="weights">For each response, as are the biases and the spreads.</param>
    /// <param name="biases">The intercepts.</param>
    /// <param name="center">A typical row of features.</param>
    /// <param name="labelSpreads">The root mean square of the centred labels.</param>
    /// <param name="fit">How the fit ended.</param>
    public ModelRecord RecordOf(
        TrainingData data,
        double[][] weights,
        double[] biases,
        double[] center,
        double[] labelSpreads,
        ModelRecord.FitRecord fit
    ) =>
        new()
        {
            Kind = Kind,
            TaskNames = data.Shape.HasTasks ? data.TaskNames : data.OutputNames,
            OutputNames = data.Shape is { HasTasks: true, Label: not LabelForm.Scalar } ? data.OutputNames : null,
            Weights = data.InUserOrder(weights, new double[center.Length]),
            Biases = data.InUserOrder(biases, 0),
            Penalties = new(),
            Fit = fit,
            Center = FeatureShift.CenterIfNeeded(weights, center, labelSpreads),
            ScoresUnseenTasks = Options.ScoreUnseenTasks && data.Shape.HasTasks ? true : null,
            LabelName = Roles.Label,
            RowCounts = Array.ConvertAll(data.Rows.Tasks, task => task.Rows.Length),
        };

    public void CheckFeatureCount(int count)
    {
        foreach ((string name, int length, string remedy) in SettingsByFeature)
        {
            if (length != count)
            {
                throw new ArgumentException(
                    Invariant($"{name} describes {length} features, but the feature column ")
                        + Invariant($"'{Roles.Features}' has {count}. {remedy}")
                );
            }
        }
    }
}
