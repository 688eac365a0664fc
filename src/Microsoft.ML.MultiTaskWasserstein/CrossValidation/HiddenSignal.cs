using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.CrossValidation;

/// <summary>
/// A feature that clearly explains a fit's residuals, but whose values are so small that the penalty will hold it back
/// for a long way yet. Until it enters, a path's error is level, which would look like the path's end.
/// </summary>
internal static class HiddenSignal
{
    /// <summary>A feature is still held back if its gradient is below this share of the strongest.</summary>
    private const double WeakGradient = 0.9;

    /// <summary>On how many of a batch's folds the fit leaves one.</summary>
    public static int CountLeftBy(LinearFit fit, Dataset[] folds)
    {
        using var scope = NewDisposeScope();
        Problem problem = fit.Prepared.Problem;
        Tensor dual = problem.UploadRows(fit.Solution.Dual);
        Tensor gradients = problem.GradientSizes(problem.Design.Correlate(dual));
        Tensor byFold = gradients.view(folds.Length, -1);
        byFold.FillWhere(byFold.gt(byFold.amax([1], keepdim: true).MultiplyInPlace(WeakGradient)), 0);
        double[] explained = gradients
            .div_(problem.Rows.Norms(dual))
            .Squared()
            .div_(problem.SquaredNorms)
            .nan_to_num(0, 0, 0)
            .amax([1])
            .Download();

        // A log-loss soon leaves residuals on only a few rows, and counts for as many as Gaussian ones with such tails
        // would.
        double[] counts =
        [
            .. from fold in folds
            from response in Enumerable.Range(0, fold.Responses)
            select fold.WeightsOf(response).Count(weight => weight > 0) - 3.0,
        ];
        if (!fit.Solution.Loss.IsQuadratic && problem.Examples is not null)
        {
            Tensor effective = problem
                .Rows.SumByResponse(dual.Squared())
                .Squared()
                .div_(problem.Rows.SumByResponse(dual.Squared().Squared()))
                .nan_to_num(0, 0, 0);
            counts = [.. counts.Zip(effective.Download(), (count, own) => Math.Min(count, 3 * (own - 1)))];
        }

        // Twice the log of the likelihood ratio, which by chance alone stays near twice the log of the features tried.
        double chance = (3 * Math.Log((double)folds[0].Responses * problem.Features)) + 8;
        return counts
            .Zip(explained, (count, share) => -count * Math.Log(Math.Max(1 - share, 1e-12)))
            .Chunk(folds[0].Responses)
            .Count(evidence => evidence.Max() > chance);
    }
}
