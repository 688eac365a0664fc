using Microsoft.ML.MultiTaskWasserstein.Common;
using Microsoft.ML.MultiTaskWasserstein.Data;
using Microsoft.ML.MultiTaskWasserstein.Families;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>A trainer's options, checked and frozen.</summary>
internal sealed class TrainerSettings
{
    public TrainerSettings(MultiTaskOptions options, bool classification)
    {
        ArgumentNullException.ThrowIfNull(options);
        Options = options.Snapshot();
        Model = Options.Specify();
        Roles = new(
            Options.LabelColumnName,
            Options.FeatureColumnName,
            Options.TaskColumnName,
            Options.ExampleWeightColumnName,
            classification
        );
        Given = Checked(Options.GivenPenalties);
        Candidates =
            Options.Candidates is not null ? Complete(Options.Candidates, nameof(Options.Candidates))
            : Model.Family.Missing(Given).Any() ? null
            : [Model.Family.WithDefaults(Given)];
    }

    public MultiTaskOptions Options { get; }

    public ModelSpecification Model { get; }

    public ColumnRoles Roles { get; }

    /// <summary>The penalties set in the options.</summary>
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
            .. settings.Select(
                (penalties, index) =>
                {
                    string which = Invariant($"{name}[{index}]");
                    penalties = Model.Family.WithDefaults(
                        Checked(
                                penalties
                                    ?? throw new ArgumentException(
                                        $"{which} is null. Give a setting of the penalties.",
                                        name
                                    )
                            )
                            .Or(Given)
                    );
                    return Model.Family.Missing(penalties).FirstOrDefault() is { } missing
                        ? throw new ArgumentException(
                            $"{which} leaves {missing} null. Set it there or in the trainer's options.",
                            name
                        )
                        : penalties;
                }
            ),
        ];
        return complete.Length > 0
            ? complete
            : throw new ArgumentException($"{name} is empty. Give at least one setting of the penalties.", name);
    }

    public void CheckFeatureCount(int count)
    {
        foreach ((string name, int length, string remedy) in Model.Family.SettingsByFeature)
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

    private MultiTaskPenalties Checked(MultiTaskPenalties penalties)
    {
        foreach ((string name, double value) in penalties.Named())
        {
            Require.That(
                Model.Family.PenaltyNames.Contains(name),
                value,
                name,
                $"null, since {Model.Family.Kind} has no such penalty"
            );
            if (Model.Family.PositivePenalties.Contains(name))
            {
                Require.Positive(value, name);
            }
            else
            {
                Require.NonNegative(value, name);
            }
        }

        return penalties;
    }
}
