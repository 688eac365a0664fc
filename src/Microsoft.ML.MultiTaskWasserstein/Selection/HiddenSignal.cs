using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Datasets;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// A feature that clearly explains a fit's residuals, but whose values are so small that the penalty will hold it back
/// for a long way yet. Until it enters, a path's error is level, which would look like the path's end.
/// </summary>
internal static class HiddenSignal
{
    /// <summary>A feature is still held back if its pull is below this share of the strongest.</summary>
    private const double WeakPull = 0.9;

    public static bool IsLeftBy(LinearFit fit, Dataset training)
    {
        using var scope = NewDisposeScope();
        Problem problem = fit.Prepared.Problem;
        Tensor dual = problem.UploadRows(fit.Solution.Dual);
        Tensor pulls = problem.Pulls(problem.Design.Correlate(dual));
        pulls.FillWhere(pulls.IsAbove(WeakPull * pulls.Largest()), 0);
        double[] explained = pulls
            .div_(problem.Rows.Norms(dual))
            .Squared()
            .div_(problem.SquaredNorms)
            .nan_to_num(0, 0, 0)
            .amax([1])
            .Download();

        // A log-loss soon leaves residuals on only a few rows, and counts for as many as Gaussian ones with such tails
        // would.
        double[] counts = Array.ConvertAll(training.Tasks, task => task.Rows.Length - 3.0);
        if (fit.Solution.Loss is not SquaredLossTerm && problem.Examples is not null)
        {
            Tensor effective = problem
                .Rows.SumByTask(dual.Squared())
                .Squared()
                .div_(problem.Rows.SumByTask(dual.Squared().Squared()))
                .nan_to_num(0, 0, 0);
            counts = [.. counts.Zip(effective.Download(), (count, own) => Math.Min(count, 3 * (own - 1)))];
        }

        // Twice the log of the likelihood ratio, which by chance alone stays near twice the log of the features tried.
        double chance = (3 * Math.Log((double)problem.Tasks * problem.Features)) + 8;
        return counts
            .Zip(explained, (count, share) => -count * Math.Log(Math.Max(1 - share, 1e-12)))
            .Any(evidence => evidence > chance);
    }
}
