namespace Mtw.Tests;

/// <summary>The optimality conditions of each penalty, from the data and the fitted weights alone.</summary>
internal static class Conditions
{
    /// <summary>A weight's correlation equals its strength, with its sign; at 0 it is at most that.</summary>
    public static void L1(
        double[][] correlations,
        Func<int, IReadOnlyList<double>> weights,
        Func<int, int, double> strength,
        bool nonNegative,
        double tolerance
    )
    {
        for (int task = 0; task < correlations.Length; task++)
        {
            IReadOnlyList<double> own = weights(task);
            for (int feature = 0; feature < own.Count; feature++)
            {
                double bound = strength(task, feature);
                double sign = Math.Sign(own[feature]);
                Assert.False(nonNegative && sign < 0);
                Assert.InRange(
                    correlations[task][feature],
                    (
                        sign != 0 ? sign * bound
                        : nonNegative ? double.NegativeInfinity
                        : -bound
                    ) - tolerance,
                    (sign != 0 ? sign * bound : bound) + tolerance
                );
            }
        }
    }

    /// <summary>
    /// A used feature's correlations are g times its direction; an unused one's are no longer than g.
    /// </summary>
    public static void Group(
        double[][] correlations,
        Func<int, IReadOnlyList<double>> weights,
        double strength,
        bool nonNegative,
        double tolerance
    )
    {
        static double Norm(double[] values) => Math.Sqrt(values.Sum(value => value * value));
        for (int feature = 0; feature < correlations[0].Length; feature++)
        {
            double[] row = Numbers.Make(correlations.Length, task => weights(task)[feature]);
            double[] gradients = Array.ConvertAll(correlations, own =>
                nonNegative ? Math.Max(own[feature], 0) : own[feature]
            );
            Assert.InRange(Norm(gradients), 0, strength + tolerance);
            if (Norm(row) > 0)
            {
                Close.Absolute(row.Select(weight => strength * weight / Norm(row)), gradients, tolerance);
            }
        }
    }

    /// <summary>
    /// For non-negative MTW: with m the marginals of the weights' own barycenter, found here by the separate Sinkhorn
    /// solver, each correlation is <c>β + αγ (1 − m / θ)</c>.
    /// </summary>
    public static void Transport(
        double[][] correlations,
        MultiTaskModelParameters model,
        GroundMetric metric,
        Func<int, int, double> strength,
        double tolerance
    )
    {
        using var scope = TorchSharp.torch.NewDisposeScope();
        MultiTaskPenalties penalties = model.Penalties;
        int outputs = Math.Max(1, model.OutputNames.Count);
        int features = model.FeatureCount;
        for (int output = 0; output < outputs; output++)
        {
            double[] weights =
            [
                .. Enumerable.Range(0, model.TaskNames.Count).SelectMany(task => model.GetWeights(task, output)),
            ];
            SinkhornResult result = SinkhornBarycenter.Compute(
                TorchSharp.torch.tensor(weights).view(-1, features),
                metric,
                new()
                {
                    EntropyRegularization = penalties.EntropyRegularization,
                    MarginalRegularization = penalties.MarginalRegularization,
                    ConvergenceTolerance = 1e-11,
                }
            );
            Assert.True(result.Converged);
            Close.Relative(result.Barycenter.Download(), model.GetPositiveBarycenter(output)!, 1e-6);

            double barrier = penalties.TransportRegularization!.Value * penalties.MarginalRegularization!.Value;
            double[] marginals = result.Marginals.Download();
            int[] used = [.. Enumerable.Range(0, weights.Length).Where(index => weights[index] > 1e-3 * weights.Max())];
            Close.Absolute(
                used.Select(index =>
                    strength(index / features, index % features) + (barrier * (1 - (marginals[index] / weights[index])))
                ),
                used.Select(index => correlations[(index / features * outputs) + output][index % features]),
                tolerance
            );
        }
    }
}
