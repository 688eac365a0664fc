using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Sampler;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The settings of source localisation, which finds a few sources that all tasks have near common centers, and says how
/// sure each is. It samples their number, places, sizes and the noise, so it has no penalties to set or to choose.
/// </summary>
/// <remarks>
/// <see cref="MultiTaskOptions.ConvergenceTolerance"/> is here the largest standard error of a probability at which the
/// chains agree, 0.1 by default. <see cref="MultiTaskOptions.MaximumNumberOfIterations"/> limits each chain's sweeps,
/// to 600 by default. <see cref="MultiTaskOptions.StandardizeFeatures"/> has no effect.
/// Options that concern folds, candidates, a background or a classifier are refused.
/// </remarks>
public sealed class SourceLocalizationOptions : MultiTaskOptions
{
    /// <summary>A standard error falls with the root of the sweeps, so one far below this is never reached.</summary>
    private const double FinestTolerance = 0.001;

    private const int UsualMostSweeps = 600;

    /// <summary>Makes the default settings.</summary>
    public SourceLocalizationOptions() => ConvergenceTolerance = 0.1;

    /// <summary>Where the features sit. Required.</summary>
    public GroundMetric? GroundMetric { get; set; }

    /// <summary>
    /// The prior variance of a source's amplitude in each channel of a geometry from
    /// <see cref="GroundMetric.WithChannels"/>. Only their ratios matter, and a 0 leaves a channel out. For two
    /// tangents and a normal, 0.2, 0.2, 1 is MNE's loose orientation. Null makes them all equal.
    /// </summary>
    public IReadOnlyList<double>? ChannelVariances { get; set; }

    /// <summary>
    /// Whether a source may cover a patch of neighbouring features. If not, it is one feature in each task.
    /// </summary>
    public bool AllowExtendedSources { get; set; } = true;

    /// <summary>
    /// Whether the geometry's features are all in one unit, as a leadfield's are. A place with very short columns
    /// would need a larger amplitude, so it is less likely to hold a source. If not, sizes never matter.
    /// </summary>
    public bool FeaturesShareAUnit { get; set; }

    /// <summary>How many independent chains must agree. More give a sharper test, and can use more cores.</summary>
    public int NumberOfChains { get; set; } = 4;

    /// <summary>The most sources that the group can have. A fit that needs them all has not converged.</summary>
    public int MaximumNumberOfSources { get; set; } = 40;

    internal override MultiTaskPenalties GivenPenalties => new();

    internal override ModelFamily CreateFamily() => throw NoPenalties();

    /// <summary>Checks the settings as it gathers them.</summary>
    internal SourceModel CreateModel(LabelKind labels)
    {
        if (labels != LabelKind.Number)
        {
            throw new ArgumentException(
                "SourceLocalization needs numeric labels. Use it as a regression trainer, or classify with "
                    + "MultiTaskWasserstein."
            );
        }

        const string NoFolds = "SourceLocalization uses no folds";
        const string NoBackground = "SourceLocalization has no background";
        Require.That(
            Candidates is null,
            "given",
            nameof(Candidates),
            "null, since SourceLocalization has no penalties"
        );
        Require.That(
            Loss is null or MultiTaskLoss.Squared,
            Loss,
            nameof(Loss),
            "null, since SourceLocalization assumes Gaussian noise"
        );
        Require.That(FitBackground != true, true, nameof(FitBackground), $"null, since {NoBackground}");
        Require.That(BackgroundMetric is null, "given", nameof(BackgroundMetric), $"null, since {NoBackground}");
        Require.That(
            SamplingKeyColumnName is null,
            SamplingKeyColumnName,
            nameof(SamplingKeyColumnName),
            $"null, since {NoFolds}"
        );
        Require.That(
            NumberOfFolds == UsualFolds,
            NumberOfFolds,
            nameof(NumberOfFolds),
            Invariant($"its default of {UsualFolds}, since {NoFolds}")
        );
        Require.That(
            CalibrateProbabilities,
            false,
            nameof(CalibrateProbabilities),
            $"its default of true, since it concerns classes and {NoFolds}"
        );
        Require.That(
            this is { IntervalCoverage: null, AddNoveltyColumn: false, HoldOutEveryRow: false },
            "set",
            $"{nameof(IntervalCoverage)}, {nameof(AddNoveltyColumn)} or {nameof(HoldOutEveryRow)}",
            $"its default, since {NoFolds}"
        );
        Require.That(
            ConvergenceTolerance >= FinestTolerance,
            ConvergenceTolerance,
            nameof(ConvergenceTolerance),
            Invariant($"{FinestTolerance} or more: in SourceLocalization it is the standard error of a ")
                + "probability, not a duality gap"
        );
        Require.AtLeast(NumberOfChains, 2, nameof(NumberOfChains));
        Require.AtLeast(MaximumNumberOfSources, 1, nameof(MaximumNumberOfSources));
        ICosts costs = CostsOf(GroundMetric);
        double[] variances = [.. ChannelVariances ?? Enumerable.Repeat(1.0, costs.Channels)];
        Require.That(
            SourceModel.AreVariances(variances, costs.Channels),
            string.Join(", ", variances.Select(variance => Invariant($"{variance}"))),
            nameof(ChannelVariances),
            Invariant($"one finite number of 0 or more for each of the geometry's {costs.Channels} channels ")
                + "(see GroundMetric.WithChannels), and not all 0"
        );
        Require.That(
            !EnforceNonNegativity || variances.Count(variance => variance > 0) == 1,
            true,
            nameof(EnforceNonNegativity),
            "false, since a source with several channels has no sign. Or give all but one of the ChannelVariances as 0"
        );
        return new(
            costs,
            variances,
            new(FitIntercept, Standardize: false, EnforceNonNegativity),
            AllowExtendedSources,
            NumberOfChains,
            ConvergenceTolerance,
            MaximumNumberOfIterations ?? UsualMostSweeps,
            MaximumNumberOfSources,
            FeaturesShareAUnit
        );
    }
}
