using Microsoft.ML.MultiTaskWasserstein.Settings;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// Some recipes, each on some folds, to be solved together. Ridge <c>recipe · folds + fold</c> has that place along the
/// first axis of every tensor, and nothing ties it to the others. The tensors live in the scope that they were made in.
/// </summary>
internal sealed class RidgeBatch
{
    /// <param name="rows">All rows.</param>
    /// <param name="recipes">The views and the poolings.</param>
    /// <param name="scales">
    /// For each recipe, a factor on its view's features: [folds, 1, features], or [1, 1, 1].
    /// </param>
    /// <param name="shares">See <see cref="Shares"/>.</param>
    public RidgeBatch(RidgeRows rows, RidgeRecipe[] recipes, Tensor[] scales, double[][][] shares)
    {
        (Rows, Recipes, ScalesOfRecipes, Shares) = (rows, recipes, scales, shares);
        Weights = rows.Compute.Upload(
            [.. recipes.SelectMany(_ => shares.SelectMany(fold => fold.SelectMany(own => own)))],
            Count,
            shares[0].Length,
            rows.Count
        );
        long width = scales.Max(own => own.size(2));
        Scales = cat([.. scales.Select(own => own.expand(Folds, 1, width))]);
        Tensor poolings = rows.Compute.Upload(
            [
                .. recipes.SelectMany(recipe =>
                    shares.SelectMany(_ => new[] { rows.OwnWeightsOf(recipe), rows.OwnBiasOf(recipe) })
                ),
            ],
            Count,
            2,
            1,
            1,
            1
        );
        (OwnWeights, OwnBias) = (poolings.select(1, 0), poolings.select(1, 1));
    }

    public RidgeRows Rows { get; }

    public RidgeRecipe[] Recipes { get; }

    public Tensor[] ScalesOfRecipes { get; }

    /// <summary>
    /// For each fold, and for all outputs or each: the rows' shares, or 0 where one is held out or has no label.
    /// </summary>
    public double[][][] Shares { get; }

    public int Folds => Shares.Length;

    public int Count => Recipes.Length * Folds;

    /// <summary>The shares, [ridges, outputs or 1, rows].</summary>
    public Tensor Weights { get; }

    /// <summary>[ridges, 1, features or 1].</summary>
    public Tensor Scales { get; }

    /// <summary>[ridges, 1, 1, 1].</summary>
    public Tensor OwnWeights { get; }

    /// <inheritdoc cref="OwnWeights"/>
    public Tensor OwnBias { get; }

    public IRidgeForm ToForm() => Rows.Work.UsesRows ? new RowForm(this) : new FeatureForm(this);

    /// <summary>[ridges, outputs, 1], from each recipe's λ for all outputs or for each.</summary>
    public Tensor Strengths(double[][] byRecipe) =>
        Rows.Compute.Upload(
            [
                .. from own in byRecipe
                from index in Enumerable.Range(0, Folds * Rows.Data.Outputs)
                select own[index % own.Length],
            ],
            Count,
            Rows.Data.Outputs,
            1
        );

    /// <summary>The scaled labels, and each output's mean over the training rows if that has been taken off.</summary>
    public (Tensor Values, Tensor Means) Labels(IReadOnlyList<double>? labelScales, bool centered)
    {
        double[] values = new double[Rows.Data.Outputs * Rows.Count];
        int next = 0;
        for (int response = 0; response < Rows.Data.Responses; response++)
        {
            foreach (float label in Rows.Data.Response(response).Labels)
            {
                values[next++] = float.IsNaN(label) ? 0 : label / (labelScales?[response] ?? 1);
            }
        }

        // Differences from the first label are averaged, so that a constant label leaves exact zeros.
        double Mean(double[] shares, ArraySegment<double> labels) =>
            centered && Rows.HasIntercept && Array.FindIndex(shares, share => share > 0) is var first and >= 0
                ? labels[first]
                    + (shares.Zip(labels, (share, label) => share * (label - labels[first])).Sum() / shares.Sum())
                : 0;

        double[] ofFolds =
        [
            .. from fold in Shares
            from output in Enumerable.Range(0, Rows.Data.Outputs)
            select Mean(fold[output % fold.Length], new(values, output * Rows.Count, Rows.Count)),
        ];
        Tensor means = Rows.Compute.Upload([.. Recipes.SelectMany(_ => ofFolds)], Count, Rows.Data.Outputs, 1);
        return (Rows.Compute.Upload(values, 1, Rows.Data.Outputs, Rows.Count) - means, means);
    }

    /// <summary>Takes each ridge's vectors [ridges, ..., features] through its own view, or its transpose.</summary>
    public Tensor ApplyViews(Tensor vectors, bool transposed = false) =>
        ByRecipe(vectors, (recipe, own) => Rows.Apply(recipe.View, own, transposed));

    /// <summary>A function of each recipe's part of a tensor over the ridges.</summary>
    public Tensor ByRecipe(Tensor values, Func<RidgeRecipe, Tensor, Tensor> function) =>
        Recipes is [var only] ? function(only, values) : cat([.. Recipes.Zip(values.split(Folds), function)]);
}
