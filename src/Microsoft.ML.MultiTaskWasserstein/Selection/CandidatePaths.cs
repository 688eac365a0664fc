using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>A model's candidates for the penalties that the user left open, scaled to the data.</summary>
/// <param name="fitter">Works on all rows.</param>
/// <param name="model">The model.</param>
/// <param name="distinct">Those rows without copies.</param>
/// <param name="given">What the user has set.</param>
/// <param name="cancellation">Stops any fit that a measurement needs.</param>
internal sealed class CandidatePaths(
    ModelFitter fitter,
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

    /// <summary>
    /// Into how many segments of half a decade a path is cut; 1 if it does not weaken the sparsity and must be tried
    /// whole.
    /// </summary>
    public int Segments =>
        model.Family.PathsWeakenSparsity(given) && model.Family.Missing(given).Any()
            ? (int)(2 * PenaltyScales.DecadesFor(IsTall))
            : 1;

    /// <summary>The model's paths, under the loss, label scales and background of a context.</summary>
    public MultiTaskPenalties[][] Under(MultiTaskPenalties context)
    {
        if (!model.Family.Missing(given).Any())
        {
            return
            [
                [context.Or(model.Family.WithDefaults(given))],
            ];
        }

        // Penalties that are given can make candidates coincide.
        var seen = new HashSet<MultiTaskPenalties>();
        return
        [
            .. model
                .Family.Paths(ScalesUnder(context), given, distinct.Responses)
                .Select(path => path.Select(context.Or(given).Or).Where(seen.Add).ToArray())
                .Where(path => path.Length > 0),
        ];
    }

    /// <summary>
    /// A cheap path that shows how well sparse weights can do; null if the model's own paths are as cheap.
    /// </summary>
    public MultiTaskPenalties[]? Scout(MultiTaskPenalties context) =>
        model.Family.ScreeningPath(ScalesUnder(context))?.Select(context.Or(given).Or).ToArray();

    /// <summary>A context's background with the model's own penalties so strong that it stands alone.</summary>
    public MultiTaskPenalties Alone(MultiTaskPenalties context) =>
        context.Or(model.Family.WithoutWeights(ScalesUnder(context).Times(Vanishing))).Or(given);

    private PenaltyScales ScalesUnder(MultiTaskPenalties context) =>
        fitter.Measure(context.Or(given), cancellation).Positive() with
        {
            IsTall = IsTall,
        };
}
