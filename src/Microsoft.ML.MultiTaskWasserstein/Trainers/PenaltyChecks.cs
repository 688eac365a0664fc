using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>Checks a setting of the penalties against a model, with errors that say what to change.</summary>
internal sealed class PenaltyChecks(ModelSpecification model)
{
    /// <summary>What any model may have. All must be above 0.</summary>
    private static readonly string[] Shared =
    [
        nameof(MultiTaskPenalties.BackgroundRegularization),
        nameof(MultiTaskPenalties.BackgroundSmoothing),
        nameof(MultiTaskPenalties.BackgroundBaseline),
        nameof(MultiTaskPenalties.CommonBackgroundRegularization),
        nameof(MultiTaskPenalties.BiasRegularization),
        nameof(MultiTaskPenalties.FirstModelFactor),
        nameof(MultiTaskPenalties.SecondModelFactor),
    ];

    public MultiTaskPenalties Checked(MultiTaskPenalties penalties)
    {
        ModelFamily family = model.Family;
        foreach ((string name, double value) in penalties.Named())
        {
            Require.That(
                family.PenaltyNames.Concat(family.OptionalPenalties).Concat(Shared).Contains(name),
                value,
                name,
                $"null, since {family.Kind} has no such penalty"
            );
            if (family.PositivePenalties.Contains(name) || Shared.Contains(name))
            {
                Require.Positive(value, name);
            }
            else
            {
                Require.NonNegative(value, name);
            }
        }

        CheckLoss(penalties);
        CheckBackground(penalties);
        foreach (double scale in penalties.LabelScales ?? [])
        {
            Require.Positive(scale, nameof(penalties.LabelScales));
            Require.That(
                model.Labels == LabelKind.Number,
                "given",
                nameof(penalties.LabelScales),
                "null, since classes have no units"
            );
        }

        Require.That(
            penalties.SecondModel?.SecondModel is null,
            "nested",
            nameof(penalties.SecondModel),
            "a setting with no second model of its own"
        );
        return penalties;
    }

    public void CheckBackgroundIsAllowed(object value, string name, string none)
    {
        Require.That(
            !model.Rows.NonNegative,
            value,
            name,
            $"{none} under EnforceNonNegativity, since a background has both signs"
        );
        Require.That(
            model.Family.AcceptsAnyLoss,
            value,
            name,
            $"{none} under EstimateNoiseLevels, which allows no background"
        );
    }

    private void CheckLoss(MultiTaskPenalties penalties)
    {
        const string Name = nameof(penalties.Loss);
        if (penalties.Loss is { } named)
        {
            Require.Defined(named, Name);
            IEnumerable<MultiTaskLoss> applicable = LossTable.For(model.Labels).Keys;
            Require.That(
                applicable.Contains(named),
                named,
                Name,
                string.Join(" or ", applicable)
                    + (
                        model.Labels == LabelKind.Number
                            ? " for regression, or use a classification trainer"
                            : " for a Boolean label"
                    )
            );
        }

        Require.That(
            model.Family.AcceptsAnyLoss || model.LossOf(penalties).IsQuadratic,
            penalties.Loss,
            Name,
            "Squared under EstimateNoiseLevels"
        );
    }

    private void CheckBackground(MultiTaskPenalties penalties)
    {
        (double? own, double? common, double? smoothing) = (
            penalties.BackgroundRegularization,
            penalties.CommonBackgroundRegularization,
            penalties.BackgroundSmoothing
        );
        Require.That(
            own is not null || (common ?? smoothing) is null,
            "null",
            nameof(penalties.BackgroundRegularization),
            "a strength, since other settings of the background are given"
        );
        Require.That(
            common is null == penalties.BiasRegularization is null,
            penalties.BiasRegularization ?? (object)"null",
            nameof(penalties.BiasRegularization),
            "a strength exactly if CommonBackgroundRegularization has one"
        );
        Require.That(
            smoothing is null || model.Geometry is not null,
            smoothing,
            nameof(penalties.BackgroundSmoothing),
            "null, or give the options a BackgroundMetric"
        );
        Require.That(
            !(penalties.BackgroundBaseline <= (smoothing ?? double.PositiveInfinity)),
            penalties.BackgroundBaseline,
            nameof(penalties.BackgroundBaseline),
            "null, or to more than a BackgroundSmoothing that is given"
        );
        if (own is not null)
        {
            CheckBackgroundIsAllowed(own, nameof(penalties.BackgroundRegularization), "null");
        }
    }
}
