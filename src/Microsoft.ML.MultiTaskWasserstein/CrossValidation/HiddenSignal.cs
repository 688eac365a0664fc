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
    /// <summary>A feature is still held back if its gradient is below this fraction of the strongest.</summary>
    private const double WeakGradient = 0.9;

    /// <summary>In what fraction of the responses a fit leaves one.</summary>
    public static double FractionLeftBy(SolvedTerm fit, Dataset training)
    {
        using var scope = NewDisposeScope();
        Problem problem = fit.Problem;
        Tensor dual = problem.UploadRows(fit.Solution.Dual);
        Tensor gradients = problem.GradientSizes(problem.Design.Correlate(dual));
        gradients.FillWhere(gradients.gt(gradients.max().MultiplyInPlace(WeakGradient)), 0);
        double[] explained = gradients
            .div_(problem.Rows.Norms(dual))
            .Squared()
            .div_(problem.SquaredNorms)
            .nan_to_num(0, 0, 0)
            .amax([1])
            .Download();

        // A log-loss concentrates the residuals r, so there the effective sample size 3((Σr²)² / Σr⁴ − 1) is used.
        double[] counts =
        [
            .. Enumerable
                .Range(0, training.Responses)
                .Select(response => training.WeightsOf(response).Count(weight => weight > 0) - 3.0),
        ];
        if (!fit.Solution.Loss.IsQuadratic && problem.Examples is not null)
        {
            Tensor effective = problem
                .Rows.SumByResponse(dual.Squared())
                .Squared()
                .div_(problem.Rows.SumByResponse(dual.Squared().Squared()))
                .nan_to_num(0, 0, 0);
            counts = [.. counts.Zip(effective.Download(), (count, ratio) => Math.Min(count, 3 * (ratio - 1)))];
        }

        // Twice the log of the likelihood ratio, which by chance alone stays near twice the log of the features tried.
        double chance = (3 * Math.Log((double)training.Responses * problem.Features)) + 8;
        return counts
            .Zip(explained, (count, fraction) => -count * Math.Log(Math.Max(1 - fraction, 1e-12)))
            .Average(evidence => evidence > chance ? 1 : 0);
    }
}
