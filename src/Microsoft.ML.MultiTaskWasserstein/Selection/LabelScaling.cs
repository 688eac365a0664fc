using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>Decides whether a search should put the tasks' labels in units of their own, and which.</summary>
internal static class LabelScaling
{
    /// <summary>Each task's spread over the mean spread, or null if the tasks are best left in common units.</summary>
    /// <param name="data">The rows.</param>
    /// <param name="centered">Whether spreads are taken around the labels' means.</param>
    /// <param name="areTargets">
    /// Whether the tasks are different targets, whose units say nothing. The tasks of one label column are rescaled
    /// only where their spreads differ by far more than chance.
    /// </param>
    public static double[]? Choose(Dataset data, bool centered, bool areTargets)
    {
        double[] spreads = Array.ConvertAll(
            [.. Enumerable.Range(0, data.Responses).Select(own => data.Alone(own).Tasks[0])],
            task =>
        {
            double[] weights = Array.ConvertAll(task.Rows, row => data.Weights[row]);
            double Mean(Func<double, double> of) =>
                task.Labels[0].Zip(weights, (label, weight) =>
                        weight * of((double)label - (centered ? task.Labels[0].FirstOrDefault() : 0))
                    )
                    .Sum() / weights.Sum();
            double mean = centered ? Mean(label => label) : 0;
            return Math.Sqrt(Mean(label => (label - mean) * (label - mean)));
        });
        double[] positive = Array.FindAll(spreads, spread => spread > 0);
        if (positive.Length < 2)
        {
            return null;
        }

        // The log of a spread from n rows is uncertain by about 1 / √(2n), and the extremes of T tasks lie √(2 log T)
        // of those from the middle.
        double chance = Math.Exp(4 * Math.Sqrt(Math.Log(positive.Length) / data.Tasks.Min(task => task.Rows.Length)));
        double typical = positive.Average();
        return areTargets || positive.Max() > 3 * chance * positive.Min()
            ? Array.ConvertAll(spreads, spread => spread > 0 ? spread / typical : 1)
            : null;
    }
}
