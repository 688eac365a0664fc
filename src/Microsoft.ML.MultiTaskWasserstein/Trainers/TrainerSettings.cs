using Microsoft.ML.MultiTaskWasserstein.Common;
using Microsoft.ML.MultiTaskWasserstein.Data;
using Microsoft.ML.MultiTaskWasserstein.Families;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>A trainer's options, checked and frozen.</summary>
internal sealed class TrainerSettings
{
    private readonly PenaltyChecks _checks;

    public TrainerSettings(MultiTaskOptions options, LabelKind labels)
    {
        ArgumentNullException.ThrowIfNull(options);
        Options = options.Snapshot();
        Model = Options.Specify(labels);
        Roles = new(
            Options.LabelColumnName,
            Options.FeatureColumnName,
            Options.TaskColumnName,
            Options.ExampleWeightColumnName,
            labels,
            Options.SamplingKeyColumnName
        );
        _checks = new(Model);

        // Noise levels belong to the squared loss, so asking for them names it.
        MultiTaskLoss? loss = Options.Loss
            ?? (labels == LabelKind.Boolean && !Model.Family.AcceptsAnyLoss ? MultiTaskLoss.Squared : null);
        Given = _checks.Checked(Options.GivenPenalties with { Loss = loss });
        if (Options.FitBackground == true)
        {
            _checks.CheckBackgroundIsAllowed(true, nameof(Options.FitBackground), "false");
        }

        Candidates =
            Options.Candidates is not null ? Complete(Options.Candidates, nameof(Options.Candidates))
            : Model.Family.Missing(Given).Any() || Options.FitBackground == true ? null
            : [Model.Family.WithDefaults(Given)];
    }

    public MultiTaskOptions Options { get; }

    public ModelSpecification Model { get; }

    public ColumnRoles Roles { get; }

    /// <summary>The penalties and the loss set in the options.</summary>
    public MultiTaskPenalties Given { get; }

    /// <summary>
    /// The user's candidates, or the one setting that the options give in full. Null if they must come from the data.
    /// </summary>
    public MultiTaskPenalties[]? Candidates { get; }

    /// <summary>Checks settings that the user listed, and fills what they leave null from the options.</summary>
    public MultiTaskPenalties[] Complete(IEnumerable<MultiTaskPenalties> settings, string name)
    {
        MultiTaskPenalties[] complete =
        [
            .. settings.Select((penalties, index) => Complete(penalties, Invariant($"{name}[{index}]"), name)),
        ];
        return complete.Length > 0
            ? complete
            : throw new ArgumentException($"{name} is empty. Give at least one setting of the penalties.", name);
    }

    public void CheckFeatureCount(int count)
    {
        var settings = Model.Family.SettingsByFeature.Append(
            (
                nameof(Options.BackgroundMetric),
                Options.BackgroundMetric?.FeatureCount ?? count,
                "Give a geometry with one point for each feature."
            )
        );
        foreach ((string name, int length, string remedy) in settings)
        {
            if (length != count)
            {
                throw new ArgumentException(
                    Invariant($"{name} describes {length} features, ")
                        + Invariant($"but the feature column '{Roles.Features}' has {count}. {remedy}")
                );
            }
        }
    }

    private MultiTaskPenalties Complete(MultiTaskPenalties? penalties, string which, string name)
    {
        if (penalties is null)
        {
            throw new ArgumentException($"{which} is null. Give a setting of the penalties.", name);
        }

        penalties = Model.Family.WithDefaults(_checks.Checked(penalties.Or(Given)));
        if (Model.Family.Missing(penalties).FirstOrDefault() is { } missing)
        {
            throw new ArgumentException(
                $"{which} leaves {missing} null. Set it there or in the trainer's options.",
                name
            );
        }

        return penalties.SecondModel is { } second
            ? penalties with
            {
                SecondModel = Complete(second, $"{which}.{nameof(penalties.SecondModel)}", name),
            }
            : penalties;
    }
}
