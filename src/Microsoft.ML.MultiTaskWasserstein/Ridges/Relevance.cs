using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// Rounds of relevance. Each scales the features up where the outputs' weights, or those near them, were large in the
/// round before. That is MTW's idea for dense weights: outputs use nearby features. It sees only the training rows.
/// </summary>
/// <param name="rows">All rows.</param>
/// <param name="shares">See <see cref="RidgeBatch.Shares"/>.</param>
/// <param name="labelScales">A divisor for each response's labels, or null for 1.</param>
internal sealed class Relevance(RidgeRows rows, double[][][] shares, IReadOnlyList<double>? labelScales)
{
    /// <summary>
    /// A round of relevance scales each feature by this power of its energy. At ½ it would be a Lasso's.
    /// </summary>
    private const double RelevancePower = 0.35;

    /// <summary>A round needs only the rough sizes of the weights.</summary>
    private const double RoundTolerance = 1e-5;

    /// <summary>The batch of some recipes, with the scales that their rounds lead to.</summary>
    public RidgeBatch AfterRounds(
        RidgeRecipe[] recipes,
        Func<IRidgeForm, RidgeBatch, int, double[][]> strengthsOfRound,
        CancellationToken cancellation
    )
    {
        // The scales give the rows a mean squared length of 1.
        static Tensor Normalizer(Tensor squares) => squares.sum(-1, keepdim: true).rsqrt_().nan_to_num(1, 1, 1);
        Tensor[] scales = Array.ConvertAll(recipes, recipe => Normalizer(rows.Variances(recipe.View)).view(1, 1, 1));
        for (int round = 0; recipes.Any(recipe => recipe.Rounds.Length > round); round++)
        {
            using var scope = NewDisposeScope();
            int[] open = [.. Enumerable.Range(0, recipes.Length).Where(index => recipes[index].Rounds.Length > round)];
            var batch = new RidgeBatch(
                rows,
                [.. open.Select(own => recipes[own])],
                [.. open.Select(own => scales[own])],
                shares
            );
            IRidgeForm form = batch.ToForm();
            Tensor labels = batch.Labels(labelScales, centered: true).Values;
            RidgeSolution fit = new RidgeSolver(
                form,
                new HalfSquaredError(),
                labels,
                batch.Weights,
                rows.Compute
            ).Solve(
                batch.Strengths(strengthsOfRound(form, batch, round)),
                start: null,
                new(RoundTolerance, Cancellation: cancellation),
                certifies: false
            );
            Tensor squares = (form.CommonWeights(fit.Coefficients) * batch.Scales).Squared();
            Tensor energies = squares.div_(squares.sum(2, keepdim: true)).nan_to_num(0, 0, 0).sum(1, keepdim: true);
            foreach ((int index, Tensor energy) in open.Zip(energies.split(shares.Length)))
            {
                FeatureView view = recipes[index].View;
                Tensor own = (view.Blur > 0 ? rows.Apply(new(Blur: FeatureView.Middle), energy) : energy)
                    .ClampMin(1e-100)
                    .log_()
                    .MultiplyInPlace(RelevancePower)
                    .exp_();
                scales[index] = own.mul_(Normalizer(own.Squared().mul_(rows.Variances(view))))
                    .contiguous()
                    .MoveToOuterDisposeScope();
            }
        }

        return new(rows, recipes, scales, shares);
    }
}
