using Microsoft.ML.MultiTaskWasserstein.Datasets;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// Turns one-vs-all scores into probabilities by <c>softmax(scale · scores)</c>. One positive number is all that a
/// handful of rows can support, and it never changes the predicted class.
/// </summary>
internal static class ProbabilityCalibration
{
    private const double SmallestScale = 0.05;
    private const double LargestScale = 500;

    /// <summary>For each point of a path, the scale that suits its held-out scores.</summary>
    public static double[] FitOnFolds(FoldScheduler folds, MultiTaskPenalties[] path, Action<int, int> onProgress)
    {
        int total = folds.Splits.Length * path.Length;
        int done = 0;
        onProgress(0, total);
        SegmentResult[] results = folds.Run([path], (_, _) => null, keepScores: true, () => onProgress(++done, total))[
            0
        ];
        Dataset[] heldOut = Array.ConvertAll(folds.Splits, split => split.HeldOut());
        return
        [
            .. path.Select(
                (_, point) =>
                    FitScale([.. heldOut.Zip(results, (rows, result) => (rows, result.Scores[point].Scores!))])
            ),
        ];
    }

    /// <summary>The scale of least log-loss on rows with 0/1 labels and their scores, class by class.</summary>
    public static double FitScale((Dataset Rows, double[][] Scores)[] parts)
    {
        // As in Platt's method, a sliver of each row's belief goes to the other classes. Otherwise a few rows that
        // are all classified rightly would ask for infinite confidence.
        double doubt = 1.0 / (parts.Sum(part => part.Rows.Tasks[0].Rows.Length) + 2);

        // The loss is convex in the scale, so its slope has one root.
        double low = SmallestScale;
        double high = LargestScale;
        while (high > 1.000001 * low)
        {
            double middle = Math.Sqrt(low * high);
            (low, high) =
                parts.Sum(part => Slope(part.Rows, part.Scores, middle, doubt)) < 0 ? (middle, high) : (low, middle);
        }

        return Math.Sqrt(low * high);
    }

    private static double Slope(Dataset data, double[][] scores, double scale, double doubt)
    {
        int[] rows = data.Tasks[0].Rows;
        double slope = 0;
        for (int index = 0; index < rows.Length; index++)
        {
            double largest = double.NegativeInfinity;
            double sum = 0;
            double expected = 0;
            double observed = 0;
            foreach (double[] own in scores)
            {
                largest = Math.Max(largest, own[index]);
            }

            for (int task = 0; task < scores.Length; task++)
            {
                double score = scores[task][index];
                double odds = Math.Exp(scale * (score - largest));
                sum += odds;
                expected += odds * score;
                observed += score * (data.Tasks[task].Labels[index] > 0 ? 1 - doubt : doubt / (scores.Length - 1));
            }

            slope += data.Weights[rows[index]] * ((expected / sum) - observed);
        }

        return slope;
    }
}
