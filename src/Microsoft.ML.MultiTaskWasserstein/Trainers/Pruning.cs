using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>
/// Under transport no weight is exactly 0, so a weight is judged by its effect: its size times its feature's standard
/// deviation, over the labels'. That does not depend on any units.
/// </summary>
internal static class Pruning
{
    private const double LeastEffectInUse = 1e-6;

    public static int CountInUse(double[][] weights, PreparedProblem prepared) =>
        weights.Select((own, response) => Effects(own, response, prepared).Count(e => e > LeastEffectInUse)).Sum();

    /// <summary>
    /// Sets each response's weakest sparse weights to 0, as long as their effects add up to no more than the tolerance.
    /// By the triangle inequality, that bounds the root mean square change in the training rows' scores, however the
    /// features are correlated. The bias takes over their mean.
    /// </summary>
    public static LinearFit Prune(LinearFit fit, PreparedProblem prepared, double tolerance)
    {
        (double[][] kept, double[] biases) = (Array.ConvertAll(fit.Sparse!, own => own.ToArray()), [.. fit.Biases]);
        for (int response = 0; response < kept.Length; response++)
        {
            double[] weights = kept[response];
            double[] effects = Effects(weights, response, prepared);
            int[] features = [.. Enumerable.Range(0, weights.Length)];
            Array.Sort(effects, features);
            double[] removed = new double[weights.Length];
            double sum = 0;
            for (int rank = 0; rank < effects.Length && (sum += effects[rank]) <= tolerance; rank++)
            {
                (removed[features[rank]], weights[features[rank]]) = (weights[features[rank]], 0);
            }

            biases[response] += prepared.ScoreOfCenter(response, removed);
        }

        return fit with
        {
            Sparse = kept,
            Biases = biases,
        };
    }

    private static double[] Effects(double[] weights, int response, PreparedProblem prepared)
    {
        double spread = prepared.Problem.LabelNorms[response] * prepared.LabelScales[response];
        return
        [
            .. weights.Zip(prepared.VariancesOf(response), (weight, variance) =>
                spread > 0 ? Math.Abs(weight) * Math.Sqrt(variance) / spread : 0
            ),
        ];
    }
}
