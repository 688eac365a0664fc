using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Families;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>
/// Under transport no weight is exactly 0, so a weight is judged by its effect: its size times its feature's standard
/// deviation, over the labels'. That does not depend on any units.
/// </summary>
internal static class Pruning
{
    private const double LeastEffectInUse = 1e-6;

    public static int CountInUse(double[][] weights, Problem problem) =>
        weights.Select((row, response) => Effects(row, response, problem).Count(e => e > LeastEffectInUse)).Sum();

    /// <summary>
    /// Sets each response's weakest sparse weights to 0, as long as their effects add up to no more than the tolerance.
    /// By the triangle inequality, that bounds the root mean square change in the training rows' scores, however the
    /// features are correlated. The bias takes over their mean.
    /// </summary>
    public static LinearFit Prune(LinearFit fit, Problem problem, double tolerance)
    {
        (double[][] kept, double[] biases) = (Array.ConvertAll(fit.Sparse!, row => row.ToArray()), [.. fit.Biases]);
        for (int response = 0; response < kept.Length; response++)
        {
            double[] weights = kept[response];
            double[] effects = Effects(weights, response, problem);
            int[] features = [.. Enumerable.Range(0, weights.Length)];
            Array.Sort(effects, features);
            double[] removed = new double[weights.Length];
            double sum = 0;
            for (int rank = 0; rank < effects.Length && (sum += effects[rank]) <= tolerance; rank++)
            {
                (removed[features[rank]], weights[features[rank]]) = (weights[features[rank]], 0);
            }

            biases[response] += problem.Units.ScoreOfCenter(response, removed);
        }

        return fit with
        {
            Sparse = kept,
            Biases = biases,
        };
    }

    private static double[] Effects(double[] weights, int response, Problem problem)
    {
        double spread = problem.LabelNorms[response] * problem.Units.LabelScales[response];
        return
        [
            .. weights.Zip(problem.Units.Variances[response], (weight, variance) =>
                spread > 0 ? Math.Abs(weight) * Math.Sqrt(variance) / spread : 0
            ),
        ];
    }
}
