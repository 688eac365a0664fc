using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>Candidates for the penalties that the user left open, scaled to the data.</summary>
/// <param name="fitter">Works on all rows.</param>
/// <param name="distinct">Those rows without copies.</param>
/// <param name="given">What the user has set.</param>
/// <param name="cancellation">Stops any fit that a measurement needs.</param>
internal sealed class CandidatePaths(
    SparseFitter fitter,
    ModelSpecification model,
    Dataset distinct,
    MultiTaskPenalties given,
    CancellationToken cancellation
)
{
    /// <summary>A strength this many times the largest useful one on all rows is also above that of a fold.</summary>
    private const double Vanishing = 5;

    /// <summary>Whether every task has more rows than features.</summary>
    public bool IsTall { get; } = distinct.Tasks.All(task => task.Rows.Length > distinct.FeatureCount + 1);

    public int Responses => distinct.Responses;

    /// <summary>Whether the user has set none of the penalties that a search chooses.</summary>
    public bool AllOpen { get; } = AreOpen(given);

    /// <summary>What all candidates have in common: the user's settings, and the labels' scales.</summary>
    public MultiTaskPenalties Context { get; } =
        AreOpen(given) && model.Labels == LabelKind.Number
            ? given with
            {
                LabelScales = LabelScaling.Choose(distinct, model.Rows.FitIntercept),
            }
            : given;

    /// <summary>A family's paths, under the loss, label scales and background of a context.</summary>
    public SearchPath<Candidate>[] Of(
        ModelFamily family,
        MultiTaskPenalties context,
        bool isCoarse,
        bool isForBlend = false
    ) =>
        Array.ConvertAll(SettingsOf(family, context, isCoarse, isForBlend), path =>
            path.As<Candidate>(
                setting => new SparseCandidate(family.Kind, setting),
                candidate => ((SparseCandidate)candidate).Penalties
            )
        );

    /// <inheritdoc cref="Of"/>
    public SearchPath<MultiTaskPenalties>[] SettingsOf(
        ModelFamily family,
        MultiTaskPenalties context,
        bool isCoarse,
        bool isForBlend
    )
    {
        if (!family.Missing(given).Any())
        {
            return [new(family.Kind.ToString(), [family.WithDefaults(context)])];
        }

        // Penalties that are given can make candidates coincide.
        var seen = new HashSet<MultiTaskPenalties>();
        PenaltyScales scales = ScalesOf(family, context) with { IsCoarse = isCoarse, IsForBlend = isForBlend };
        return
        [
            .. family
                .Paths(scales, given, distinct.Responses)
                .Select(path => path with { Candidates = [.. path.Candidates.Select(context.Or).Where(seen.Add)] })
                .Where(path => path.Candidates.Length > 0),
        ];
    }

    /// <summary>The ways to move on from the best candidate of the model's own paths.</summary>
    public Direction[] DirectionsFrom(PathResult best) =>
        model.Family.Directions(given, ((SparseCandidate)best.Best.Candidate).Penalties);

    /// <summary>A context with the model's own penalties so strong that it has no weights.</summary>
    public MultiTaskPenalties WithoutWeights(MultiTaskPenalties context) =>
        context.Or(model.Family.WithoutWeights(ScalesOf(model.Family, context).Times(Vanishing)));

    private static bool AreOpen(MultiTaskPenalties given) =>
        given.Named().All(penalty => penalty.Name == nameof(given.L2Regularization));

    private PenaltyScales ScalesOf(ModelFamily family, MultiTaskPenalties context) =>
        fitter.Measure(family, context, cancellation).Positive() with
        {
            IsTall = IsTall,
        };
}
