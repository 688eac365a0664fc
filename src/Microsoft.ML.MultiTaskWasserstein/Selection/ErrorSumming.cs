using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>How weighted squared errors on held-out rows are summed, as plain data, so that a job can do it.</summary>
/// <param name="UnitOfRow">See <see cref="Folds.UnitOfRow"/>.</param>
/// <param name="TaskFactors">What each task's errors count for in the measure.</param>
/// <param name="Shift">What must be added to a prediction to compare it with its label.</param>
internal sealed record ErrorSumming(int[] UnitOfRow, double[] TaskFactors, double Shift)
{
    /// <summary>
    /// Units of rows are pooled into this many parts, which is plenty for the spread of a difference.
    /// </summary>
    public const int Parts = 256;

    public ErrorSums Sum(Dataset rows, double[][] predictions)
    {
        var sums = new ErrorSums(new double[predictions.Length], new double[Parts]);
        for (int task = 0; task < predictions.Length; task++)
        {
            (int[] indices, float[] labels) = rows.Response(task);
            for (int index = 0; index < indices.Length; index++)
            {
                double miss = float.IsNaN(labels[index]) ? 0 : predictions[task][index] + Shift - labels[index];
                double weighted = rows.Weights[indices[index]] * miss * miss;
                sums.ByTask[task] += weighted;
                sums.ByPart[UnitOfRow[indices[index]] % Parts] += TaskFactors[task] * weighted;
            }
        }

        return sums;
    }
}

/// <summary>One candidate's weighted squared errors on one fold.</summary>
/// <param name="ByTask">Each task's sum.</param>
/// <param name="ByPart">The sums over all tasks, each times its factor, for each part of the rows.</param>
internal sealed record ErrorSums(double[] ByTask, double[] ByPart);
