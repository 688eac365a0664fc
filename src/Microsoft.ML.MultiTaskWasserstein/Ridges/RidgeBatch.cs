using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// One ridge on some folds, for outputs whose labels are on the same rows. The folds run along the first axis of every
/// tensor, and nothing ties them to each other. The tensors live in the scope that they were made in.
/// </summary>
internal sealed class RidgeBatch
{
    /// <param name="rows">All rows.</param>
    /// <param name="recipe">The view and the pooling.</param>
    /// <param name="rowWeights">See <see cref="RowWeights"/>. Only a <see cref="RowForm"/> takes several folds.</param>
    public RidgeBatch(RidgeProblem rows, RidgeRecipe recipe, Tensor scales, double[][] rowWeights, WorkMeter? meter)
    {
        (Rows, View, Scales, RowWeights) = (rows, recipe.View, scales, rowWeights);
        PerTaskWeights = rows.Tasks > 1 ? recipe.PerTaskWeights : 0;
        PerTaskBias = rows.Tasks > 1 && rows.HasIntercept ? recipe.PerTaskBias : 0;
        Plan = rows.PlanFor(recipe);
        Weights = rows.Compute.Upload([.. rowWeights.SelectMany(fold => fold)], Folds, 1, rows.Count);
        meter?.Spend(Folds * Plan.OpeningWork);
        Form = Plan.Method == RidgeMethod.Rows ? new RowForm(this) : new FeatureForm(this);
    }

    public RidgeProblem Rows { get; }

    public FeatureView View { get; }

    /// <summary>A factor on the view's features: [folds, 1, features], or [1, 1, 1].</summary>
    public Tensor Scales { get; }

    /// <summary>
    /// For each fold, each row's fraction of all example weight, or 0 where it is held out or has no label.
    /// </summary>
    public double[][] RowWeights { get; }

    /// <summary>The same, [folds, 1, rows].</summary>
    public Tensor Weights { get; }

    public int Folds => RowWeights.Length;

    /// <summary>The prior variance of a task's own weights, of which a single task has none.</summary>
    public double PerTaskWeights { get; }

    /// <summary>The same of its own bias.</summary>
    public double PerTaskBias { get; }

    public RidgePlan Plan { get; }

    public IRidgeForm Form { get; }

    /// <summary>
    /// Some outputs' labels [folds, outputs, rows], and their means over each fold's training rows [folds, outputs, 1]
    /// if those have been taken off.
    /// </summary>
    public (Tensor Values, Tensor Means) Upload(double[][] labels, bool centered)
    {
        // Differences from the first label are averaged, so that a constant label leaves exact zeros.
        double Mean(double[] weights, double[] values)
        {
            int first = Array.FindIndex(weights, weight => weight > 0);
            (double sum, double total) = (0, 0);
            for (int row = Math.Max(0, first); row < values.Length && first >= 0; row++)
            {
                (sum, total) = (sum + (weights[row] * (values[row] - values[first])), total + weights[row]);
            }

            return centered && Rows.HasIntercept && total > 0 ? values[first] + (sum / total) : 0;
        }

        Tensor means = Rows.Compute.Upload(
            [.. from fold in RowWeights from output in labels select Mean(fold, output)],
            Folds,
            labels.Length,
            1
        );
        using Tensor all = Rows.Compute.Upload([.. labels.SelectMany(output => output)], 1, labels.Length, Rows.Count);
        return (all - means, means);
    }
}
