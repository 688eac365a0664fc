using Microsoft.ML.MultiTaskWasserstein.Datasets;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// The measure that candidates are compared by: each task's weighted mean squared error on held-out rows, averaged over
/// the tasks.
/// </summary>
internal sealed class HeldOutError(FoldSplit[] splits)
{
    // For each fold and task, the total example weight that is held out.
    private readonly double[][] _weights = Array.ConvertAll(splits, split => split.HeldOut().TotalWeights());

    /// <summary>For each task, the sum of squared errors times example weights.</summary>
    public static double[] SumByTask(Dataset heldOut, double[][] scores) => [.. heldOut.Tasks.Zip(scores, (task, own) =>
            {
                double sum = 0;
                for (int index = 0; index < own.Length; index++)
                {
                    sum +=
                        heldOut.Weights[task.Rows[index]]
                        * (own[index] - task.Labels[index])
                        * (own[index] - task.Labels[index]);
                }

                return sum;
            })];

    /// <summary>A candidate's error over all folds, from its score on each.</summary>
    public ScoredCandidate Summarize(MultiTaskPenalties penalties, FoldScore[] scores)
    {
        double Error(int[] folds) =>
            Enumerable
                .Range(0, _weights[0].Length)
                .Select(task =>
                    (
                        Error: folds.Sum(fold => scores[fold].SquaredErrors[task]),
                        Weight: folds.Sum(fold => _weights[fold][task])
                    )
                )
                .Where(task => task.Weight > 0)
                .Average(task => task.Error / task.Weight);

        int[] all = [.. Enumerable.Range(0, scores.Length)];
        double[] errors = Array.ConvertAll(all, fold => Error([fold]));
        double mean = errors.Average();
        double variance = errors.Sum(error => (error - mean) * (error - mean)) / (errors.Length - 1);
        return new(penalties, Error(all), Math.Sqrt(variance / errors.Length), scores.All(score => score.Converged));
    }
}
