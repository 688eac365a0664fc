using Microsoft.ML.MultiTaskWasserstein.Families;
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
