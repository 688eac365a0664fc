using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// The measure that candidates are compared by. It is each task's weighted mean squared error on held-out rows, in
/// units of its label scale and averaged over the tasks, or else the log-loss at the candidate's own best scale.
/// </summary>
internal sealed class HeldOutError
{
    private readonly FoldScheduler _folds;
    private readonly bool _byLogLoss;
    private readonly ErrorSumming _summing;

    // For each fold and task, the total example weight that is held out.
    private readonly double[][] _weights;

    /// <param name="folds">The held-out rows.</param>
    /// <param name="byLogLoss">Whether the measure is the log-loss.</param>
    /// <param name="labelScales">A divisor for each task's errors, or null for 1.</param>
    public HeldOutError(FoldScheduler folds, bool byLogLoss, IReadOnlyList<double>? labelScales)
    {
        (_folds, _byLogLoss, _weights) = (
            folds,
            byLogLoss,
            Array.ConvertAll(folds.HeldOut, rows => rows.TotalWeights())
        );
        double[] totals = [.. _weights[0].Select((_, task) => _weights.Sum(own => own[task]))];
        int scored = totals.Count(total => total > 0);
        double[] factors =
        [
            .. totals.Select(
                (total, task) => total > 0 ? 1 / (total * scored * Math.Pow(labelScales?[task] ?? 1, 2)) : 0
            ),
        ];
        _summing = new(
            folds.Folds.UnitOfRow,
            factors,
            folds.Model.Labels == LabelKind.Boolean ? LossTable.BooleanThreshold : 0
        );
    }

    /// <summary>Null for the log-loss, whose best scale depends on the scores of all folds.</summary>
    public ErrorSumming? SummingInJobs => _byLogLoss ? null : _summing;

    /// <summary>A candidate's error over all folds, from its results on each.</summary>
    public ScoredCandidate Summarize(MultiTaskPenalties penalties, FoldScore[] scores)
    {
        ClassScores? classes = _byLogLoss
            ? new(_folds.Model.Labels, [.. _folds.HeldOut.Zip(scores, (rows, own) => (rows, own.Scores!))])
            : null;
        double? scale = classes?.BestScale();
        ErrorSums[] sums =
        [
            .. _folds.HeldOut.Zip(scores, (rows, own) =>
                own.Errors
                ?? (
                    !_folds.Model.LossOf(penalties).GivesLogits
                        ? _summing.Sum(rows, own.Scores!)
                        : (_summing with { Shift = 0 }).Sum(rows, classes!.Probabilities(own.Scores!, scale!.Value))
                )
            ),
        ];
        double[] parts =
        [
            .. Enumerable
                .Range(0, ErrorSumming.Parts)
                .Select(part => _byLogLoss ? 0 : sums.Sum(own => own.ByPart[part])),
        ];
        classes?.VisitLosses(scale!.Value, (row, loss) => parts[_summing.UnitOfRow[row] % ErrorSumming.Parts] += loss);

        double MeanSquaredError(int[] some) =>
            Enumerable
                .Range(0, _weights[0].Length)
                .Select(task =>
                    (Error: some.Sum(fold => sums[fold].ByTask[task]), Weight: some.Sum(fold => _weights[fold][task]))
                )
                .Where(task => task.Weight > 0)
                .Average(task => task.Error / task.Weight);

        int[] all = [.. Enumerable.Range(0, scores.Length)];
        double[] errors = Array.ConvertAll(all, fold => MeanSquaredError([fold]));
        double mean = errors.Average();
        double variance = errors.Sum(error => (error - mean) * (error - mean)) / (errors.Length - 1);
        return new(
            penalties,
            parts,
            MeanSquaredError(all),
            Math.Sqrt(variance / errors.Length),
            scores.All(score => score.Converged)
        )
        {
            LogitScale = scale,
            HidesAClass = classes?.HidesAClass ?? false,
        };
    }
}
