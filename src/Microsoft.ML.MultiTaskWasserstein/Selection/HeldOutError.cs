using Microsoft.ML.MultiTaskWasserstein.Common;
using Microsoft.ML.MultiTaskWasserstein.Datasets;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// The measure that candidates are compared by. It is each task's weighted mean squared error on held-out rows, in units of
/// its label scale and averaged over the tasks, or else the log-loss at the candidate's own best scale.
/// </summary>
/// <param name="folds">The held-out rows.</param>
/// <param name="byLogLoss">Whether the measure is the log-loss.</param>
/// <param name="labelScales">A divisor for each task's errors, or null for 1.</param>
internal sealed class HeldOutError(FoldScheduler folds, bool byLogLoss, IReadOnlyList<double>? labelScales)
{
    /// <summary>Units of rows are pooled into this many parts, which is plenty for the spread of a difference.</summary>
    private const int MostParts = 256;

    // For each fold and task, the total example weight that is held out.
    private readonly double[][] _weights = Array.ConvertAll(folds.HeldOut, rows => rows.TotalWeights());

    /// <summary>A candidate's error over all folds, from its scores on each.</summary>
    public ScoredCandidate Summarize(MultiTaskPenalties penalties, FoldScore[] scores)
    {
        int tasks = _weights[0].Length;
        double[] totals = [.. Enumerable.Range(0, tasks).Select(task => _weights.Sum(own => own[task]))], parts = new double[MostParts];
        int scoredTasks = totals.Count(total => total > 0);
        ClassScores? classes = byLogLoss ? new(folds.Model.Labels, [.. folds.HeldOut.Zip(scores, (rows, own) => (rows, own.Scores))]) : null;
        double scale = classes?.BestScale() ?? 1;
        bool isSquared = folds.Model.LossOf(penalties) == MultiTaskLoss.Squared;

        double[][] squaredErrors = Array.ConvertAll(scores, _ => new double[tasks]);
        for (int fold = 0; fold < scores.Length; fold++)
        {
            Dataset rows = folds.HeldOut[fold];
            double[][] predictions = isSquared ? scores[fold].Scores : classes!.Probabilities(scores[fold].Scores, scale);
            double shift = isSquared && folds.Model.Labels == LabelKind.Boolean ? 0.5 : 0;
            for (int task = 0; task < tasks; task++)
            {
                (int[] indices, float[] labels) = rows.Tasks[task];
                double share = byLogLoss ? 0 : 1 / (totals[task] * scoredTasks * Math.Pow(labelScales?[task] ?? 1, 2));
                for (int index = 0; index < indices.Length; index++)
                {
                    double miss = predictions[task][index] + shift - labels[index], weighted = rows.Weights[indices[index]] * miss * miss;
                    squaredErrors[fold][task] += weighted;
                    parts[folds.Folds.UnitOfRow[indices[index]] % MostParts] += share * weighted;
                }
            }
        }

        classes?.VisitLosses(scale, (row, loss) => parts[folds.Folds.UnitOfRow[row] % MostParts] += loss);

        double MeanSquaredError(int[] some) => Enumerable.Range(0, tasks)
            .Select(task => (Error: some.Sum(fold => squaredErrors[fold][task]), Weight: some.Sum(fold => _weights[fold][task])))
            .Where(task => task.Weight > 0)
            .Average(task => task.Error / task.Weight);

        int[] all = [.. Enumerable.Range(0, scores.Length)];
        double[] errors = Array.ConvertAll(all, fold => MeanSquaredError([fold]));
        double mean = errors.Average(), variance = errors.Sum(error => (error - mean) * (error - mean)) / (errors.Length - 1);
        return new(penalties, parts, MeanSquaredError(all), Math.Sqrt(variance / errors.Length), scores.All(score => score.Converged)) { LogitScale = byLogLoss ? scale : null };
    }
}
