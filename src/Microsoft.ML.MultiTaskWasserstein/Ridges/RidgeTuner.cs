using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// Chooses λ for least squares on independent rows, with no folds. In a <see cref="RowForm"/> the fit at any λ is a
/// filter on the labels, and row i's error in a fit without it is its residual over <c>1 − leverage_i</c>.
/// </summary>
internal static class RidgeTuner
{
    /// <summary>Two to a power of ten, from where a ridge has no effect to where it leaves no weights.</summary>
    private static readonly double[] LogStrengths =
    [
        .. Enumerable.Range(-18, 23).Select(step => step * Math.Log(10) / 2),
    ];

    /// <summary>
    /// The mean of log λ under a likelihood: the geometric mean of the evidence and of the likelihood of the left-out
    /// errors, each at its best noise level. Either alone is now and then far off.
    /// </summary>
    /// <param name="form">One ridge.</param>
    /// <param name="batch">What it was made from.</param>
    /// <param name="labels">[1, outputs, rows].</param>
    /// <param name="jointly">Whether all outputs get one λ.</param>
    public static double[] Choose(RowForm form, RidgeBatch batch, Tensor labels, bool jointly)
    {
        using var scope = NewDisposeScope();
        Tensor logs = batch.Rows.Compute.Upload(LogStrengths, LogStrengths.Length, 1);
        (Tensor residuals, Tensor leftOut, Tensor logDeterminants) = Evaluate(form, batch.Weights, labels, logs.exp());
        Tensor counts = batch.Weights.sign().sum(2);
        Tensor LogSum(Tensor terms) => terms.mul_(batch.Weights).sum(2).ClampMinInPlace(1e-300).log_();

        Tensor likelihoods = logDeterminants
            .PlusProduct(LogSum(residuals * labels), counts.Plus(batch.Rows.HasIntercept ? -1 : 0))
            .AddProductInPlace(LogSum(leftOut.Squared()), counts)
            .MultiplyInPlace(-0.25);
        likelihoods = jointly ? likelihoods.mean([1], keepdim: true) : likelihoods;
        return likelihoods.softmax(0).mul_(logs).sum(dim: 0).exp_().Download();
    }

    /// <summary>
    /// At each of some strengths [strengths, 1]: the residuals and the left-out errors [strengths, outputs, rows], and
    /// <c>log det(1 + K / λ)</c> [strengths, patterns].
    /// </summary>
    public static (Tensor Residuals, Tensor LeftOut, Tensor LogDeterminants) Evaluate(
        RowForm form,
        Tensor weights,
        Tensor labels,
        Tensor strengths
    )
    {
        long patterns = form.Features.size(0);
        Tensor ByRow(Tensor byCoefficient, Tensor features) =>
            byCoefficient
                .transpose(0, 1)
                .reshape(patterns, -1, features.size(1))
                .bmm(features)
                .view(-1, strengths.size(0), features.size(2))
                .transpose(0, 1);

        // The bias is exactly free here, since the weakest λ is below its usual strength.
        Tensor penalties = form.Penalties(strengths.unsqueeze(2));
        penalties.narrow(2, -1, 1).Fill(1e-300);
        Tensor filters = penalties.Plus(form.Variances).reciprocal_();
        Tensor residuals = labels - ByRow(filters * form.Correlate(labels * weights), form.Features);
        Tensor remainders = ByRow(filters, form.Features.Squared()).mul_(weights).neg_().AddInPlace(1.0);
        Tensor ratios = form.Variances.narrow(2, 0, form.Variances.size(2) - 1) / strengths.unsqueeze(2);
        return (residuals, residuals / remainders.ClampMinInPlace(1e-14), ratios.log1p_().sum(2));
    }
}
