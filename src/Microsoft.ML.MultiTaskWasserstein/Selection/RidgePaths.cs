using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Ridges;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// The candidates of a dense member: one if its strength can be had without folds, and otherwise a path.
/// </summary>
/// <param name="folds">The rows.</param>
/// <param name="carrier">A setting with no weights of its own, which carries each ridge as a blend.</param>
internal sealed class RidgePaths(FoldScheduler folds, MultiTaskPenalties carrier)
{
    /// <summary>
    /// Two to a power of ten. The rows have a mean squared length of 1, so the first leaves little weight.
    /// </summary>
    private static readonly double[] Strengths =
    [
        .. Enumerable.Range(-1, 20).Select(step => Math.Pow(10, -step / 2.0)),
    ];

    public RidgeRows Rows { get; } = RidgeRows.Of(folds.Store, folds.Model.Rows.FitIntercept, folds.Model.Geometry);

    /// <summary>
    /// λ = 0.01 / max(100, rows). So weak a ridge nearly maximises the margin, which few rows cannot improve on: tuning
    /// it makes it too strong.
    /// </summary>
    private double LogLossStrength => 0.01 / Math.Max(100, Rows.Count);

    public static RidgeRecipe? RecipeOf(ScoredCandidate candidate) => candidate.Penalties.Carried()?.Ridge;

    public PenaltyPath Tuned(string name, RidgeRecipe recipe)
    {
        LossTerm loss = folds.Model.LossOf(recipe.Loss);
        if (Rows.Work.UsesRows && folds.Folds.RowsAreIndependent)
        {
            using var fitter = new RidgeFitter(Rows, [Rows.Data], carrier.LabelScales);
            recipe = fitter.Tune(recipe, jointly: folds.Model.Labels != LabelKind.Number, folds.Control.Cancellation);
            if (loss.IsQuadratic)
            {
                return new(name, [Carrying(name, recipe)]);
            }
        }

        // A ridge's error can be level for a while before it falls again, and level fits cost little. On the rows'
        // form all do.
        IEnumerable<double> strengths = Strengths.Where(own => !loss.GivesLogits || own >= LogLossStrength / 2);
        return new(name, [.. strengths.Select(own => Carrying(name, recipe with { Strengths = [own] }))])
        {
            SegmentLength = Rows.Work.UsesRows && loss.IsQuadratic ? null : 2 + recipe.Rounds.Length,
            LeastGain = 1e-4,
            ByOutput = (_, byOutput) =>
                Carrying(
                    name,
                    recipe with
                    {
                        Strengths = Array.ConvertAll(byOutput, own => own.Carried()!.Ridge!.Strengths[0]),
                    }
                ),
        };
    }

    /// <summary>
    /// A ridge that has been tuned under the squared loss, now under a log-loss. Many rows can tell whether a stronger
    /// λ is better.
    /// </summary>
    public PenaltyPath UnderLogLoss(string name, RidgeRecipe recipe, MultiTaskLoss loss) =>
        new(
            name,
            Array.ConvertAll<double, MultiTaskPenalties>(Rows.Work.UsesRows ? [1] : [100, 10, 1], factor =>
                Carrying(name, recipe with { Loss = loss, Strengths = [factor * LogLossStrength] })
            )
        );

    /// <summary>
    /// A ridge with no rounds and no baseline, in the terms of a background beside a model's own penalty.
    /// </summary>
    public MultiTaskPenalties AsBackground(RidgeRecipe recipe)
    {
        // A background's objective is a sum over tasks, on features that keep their length. It has no variance of 0.
        const double NearlyNone = 1e-6;
        double strength = Rows.Tasks * Math.Exp(recipe.Strengths.Average(Math.Log));
        double onWeights = strength * (Rows.Variances(recipe.View).Total() is > 0 and var length ? length : 1);
        bool pools = Rows.Tasks > 1;
        return new()
        {
            BackgroundSmoothing = recipe.View.Blur > 0 ? folds.Model.Geometry!.EntropyCovering(recipe.View.Blur) : null,
            BackgroundRegularization = pools ? onWeights / Math.Max(NearlyNone, recipe.OwnWeights) : onWeights,
            CommonBackgroundRegularization = pools ? onWeights : null,
            BiasRegularization = pools ? strength / Math.Max(NearlyNone, recipe.OwnBias) : null,
        };
    }

    private MultiTaskPenalties Carrying(string name, RidgeRecipe recipe) =>
        carrier.Carrying(new(name, [1]) { Ridge = recipe });
}
