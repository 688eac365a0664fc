using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>Checks a setting of the penalties against a model, with errors that say what to change.</summary>
internal sealed class PenaltyChecks(ModelSpecification model)
{
    /// <summary>The settings that a candidate of any model may have. All must be above 0.</summary>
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

    /// <summary>Checks the lists in some settings against the data's tasks and outputs.</summary>
    public static void CheckCounts(MultiTaskPenalties[] settings, Dataset data)
    {
        foreach (MultiTaskPenalties setting in settings)
        {
            BlendMember[] members = setting.ParseBlend()?.Members ?? [];
            foreach (
                MultiTaskPenalties? ofMember in members
                    .Select(member => member.Sparse)
                    .Append(setting)
                    .Append(setting.SecondModel)
            )
            {
                Require.That(
                    (ofMember?.LabelScales?.Count ?? data.Responses) == data.Responses,
                    Invariant($"{ofMember?.LabelScales?.Count} long"),
                    nameof(setting.LabelScales),
                    Invariant($"one value for each of the {data.Responses} tasks and outputs, or to null")
                );
            }

            Require.That(
                members
                    .SelectMany(member =>
                        (member.Ridge?.Rounds ?? []).Append(member.Ridge?.Strengths ?? [1]).Append(member.Factors)
                    )
                    .All(list => list.Length == 1 || list.Length == data.Outputs),
                "for another number of outputs",
                nameof(setting.Blend),
                Invariant($"one that was chosen on data with {data.Outputs}, or to null")
            );
        }
    }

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
        Array.ForEach(penalties.ParseBlend()?.Members ?? [], CheckMember);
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
            penalties.SecondModel is null or { SecondModel: null, Blend: null },
            "nested",
            nameof(penalties.SecondModel),
            "a setting with no second model or blend of its own"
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

    private void CheckMember(BlendMember member)
    {
        const string Name = nameof(MultiTaskPenalties.Blend);
        if (member.Sparse is { } sparse)
        {
            ModelFamily family = model.FamilyOf(member.Kind);
            new PenaltyChecks(model with { Family = family }).Checked(sparse);
            Require.That(!family.Missing(sparse).Any(), "incomplete", Name, "one that a trainer wrote");
        }

        if (member.Ridge is { } ridge)
        {
            CheckBackgroundIsAllowed("given", Name, "null");
            CheckLoss(new() { Loss = ridge.Loss });
            Require.That(
                ridge.View.Blur == 0 || model.Geometry is not null,
                "one with a blur",
                Name,
                "null, or give the options a BackgroundMetric"
            );
        }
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
        (double? perTask, double? common, double? smoothing) = (
            penalties.BackgroundRegularization,
            penalties.CommonBackgroundRegularization,
            penalties.BackgroundSmoothing
        );
        Require.That(
            perTask is not null || (common ?? smoothing) is null,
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
        if (perTask is not null)
        {
            CheckBackgroundIsAllowed(perTask, nameof(penalties.BackgroundRegularization), "null");
        }
    }
}
