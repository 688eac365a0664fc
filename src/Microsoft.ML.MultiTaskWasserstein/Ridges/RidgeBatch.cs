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
    /// <param name="scales">For each recipe, a factor on its view's features: [folds, 1, features], or [1, 1, 1].</param>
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
            [.. recipes.SelectMany(recipe => shares.SelectMany(_ => new[] { rows.OwnWeightsOf(recipe), rows.OwnBiasOf(recipe) }))],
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

    /// <summary>Takes each ridge's vectors [ridges, ..., features] through its own view, or its transpose.</summary>
    public Tensor ApplyViews(Tensor vectors, bool transposed = false) =>
        ByRecipe(vectors, (recipe, own) => Rows.Apply(recipe.View, own, transposed));

    /// <summary>A function of each recipe's part of a tensor over the ridges.</summary>
    public Tensor ByRecipe(Tensor values, Func<RidgeRecipe, Tensor, Tensor> function) =>
        Recipes is [var only] ? function(only, values) : cat([.. Recipes.Zip(values.split(Folds), function)]);
}
