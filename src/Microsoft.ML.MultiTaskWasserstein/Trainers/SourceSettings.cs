using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>The settings of source localisation, checked and frozen.</summary>
internal sealed class SourceSettings : TrainerSettings
{
    public SourceSettings(SourceLocalizationOptions options, LabelKind labels)
        : base(options, labels) => Model = ((SourceLocalizationOptions)Options).CreateModel(labels);

    public SourceModel Model { get; }

    public override MultiTaskModelKind Kind => MultiTaskModelKind.SourceLocalization;

    protected override IEnumerable<(string Name, int Length, string Remedy)> SettingsByFeature =>
        [(nameof(GroundMetric), Model.Costs.Count, GeometryRemedy)];

    public override MultiTaskTransformer Fit(TrainingContext context) => SamplingRun.Fit(this, context);
}
