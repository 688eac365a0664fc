using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>A trainer's options, checked and frozen.</summary>
internal sealed class TrainerSettings
{
    public TrainerSettings(MultiTaskOptions options, bool classification)
    {
        ArgumentNullException.ThrowIfNull(options);
        Options = options.Snapshot();
        Model = Options.Specify();
        Roles = new(Options.LabelColumnName, Options.FeatureColumnName, Options.TaskColumnName, Options.ExampleWeightColumnName, classification);
        Given = Checked(Options.GivenPenalties);
        Candidates = Options.Candidates is not null ? Complete(Options.Candidates, nameof(Options.Candidates))
            : Model.Family.Missing(Given).Any() ? null
            : [Model.Family.WithDefaults(Given, Model)];
    }

    public MultiTaskOptions Options { get; }

    public ModelSpecification Model { get; }

    public ColumnRoles Roles { get; }

    /// <summary>The penalties set in the options.</summary>
    public MultiTaskPenalties Given { get; }

    /// <summary>The user's candidates, or the one setting that the options give in full. Null if they must come from the data.</summary>
    public MultiTaskPenalties[]? Candidates { get; }

    /// <summary>Checks settings that the user listed, and fills what they leave null from the options.</summary>
    public MultiTaskPenalties[] Complete(IEnumerable<MultiTaskPenalties> settings, string name)
    {
        MultiTaskPenalties[] complete = [.. settings.Select((penalties, index) =>
        {
            string which = Invariant($"{name}[{index}]");
            penalties = Model.Family.WithDefaults(Checked(penalties ?? throw new ArgumentException($"{which} is null. Give a setting of the penalties.", name)).Or(Given), Model);
            return Model.Family.Missing(penalties).FirstOrDefault() is { } missing
                ? throw new ArgumentException($"{which} leaves {missing} null. Set it there or in the trainer's options.", name)
                : penalties;
        })];
        return complete.Length > 0 ? complete : throw new ArgumentException($"{name} is empty. Give at least one setting of the penalties.", name);
    }

    public void CheckFeatureCount(int count)
    {
        void Check(int? size, string name, string remedy)
        {
            if (size is not null && size != count)
            {
                throw new ArgumentException(Invariant($"{name} describes {size} features, but the feature column '{Roles.Features}' has {count}. {remedy}"));
            }
        }

        Check(Model.GroundMetric?.FeatureCount, nameof(GroundMetric), "Give a geometry with one point for each feature.");
        Check(Model.PenaltyFactors?.Length, nameof(L1ModelOptions.PenaltyFactors), "Give one factor for each feature.");
    }

    private MultiTaskPenalties Checked(MultiTaskPenalties penalties)
    {
        foreach ((string name, double value) in penalties.Named())
        {
            Require.That(Model.Family.RequiredPenalties.Concat(Model.Family.OptionalPenalties).Contains(name), value, name, $"null, since {Model.Kind} has no such penalty");
            if (name is nameof(penalties.EntropyRegularization) or nameof(penalties.MarginalRegularization) or nameof(penalties.WeightUnit))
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
