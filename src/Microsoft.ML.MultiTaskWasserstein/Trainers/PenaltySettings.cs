using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>The settings of a model with penalties, checked and frozen.</summary>
internal sealed class PenaltySettings : TrainerSettings
{
    private readonly PenaltyChecks _checks;

    public PenaltySettings(MultiTaskOptions options, LabelKind labels)
        : base(options, labels)
    {
        Model = Options.Specify(labels);
        _checks = new(Model);

        // Noise levels belong to the squared loss, so asking for them names it.
        bool needsAnother = !Model.Family.AcceptsAnyLoss && !Model.DefaultLoss.IsQuadratic;
        MultiTaskLoss? loss = Options.Loss ?? (needsAnother ? LossTable.Find(labels, loss => loss.IsQuadratic) : null);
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

    public ModelSpecification Model { get; }

    public override MultiTaskModelKind Kind => Model.Family.Kind;

    /// <summary>The penalties and the loss set in the options.</summary>
    public MultiTaskPenalties Given { get; }

    /// <summary>
    /// The user's candidates, or the one setting that the options give in full. Null if they must come from the data.
    /// </summary>
    public MultiTaskPenalties[]? Candidates { get; }

    protected override IEnumerable<(string Name, int Length, string Remedy)> SettingsByFeature =>
        Options.BackgroundMetric is { } metric
            ? Model.Family.SettingsByFeature.Append(
                (nameof(Options.BackgroundMetric), metric.FeatureCount, GeometryRemedy)
            )
            : Model.Family.SettingsByFeature;

    public override MultiTaskTransformer Fit(TrainingContext context) => Run(context, run => run.Fit());

    public T Run<T>(TrainingContext context, Func<TrainingRun, T> work)
    {
        using var run = new TrainingRun(this, context);
        return work(run);
    }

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
