using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Preprocessing;

/// <summary>
/// Replaces tall columns by p + 2 rows with the same squared loss for every θ and bias. The rows are a square root of
/// XᵀX, where X includes the bias's column, and one row of zeros whose label is the part of y that no weights explain.
/// XᵀX is a sum of the <see cref="RowMoments"/> of each fold's rows, so a whole search forms it once.
/// </summary>
internal static class RowCompression
{
    /// <summary>
    /// Cholesky's method gives way to an eigendecomposition if the earlier columns leave less than this fraction of
    /// some column unexplained.
    /// </summary>
    private const double Dependent = 1e-8;

    /// <summary>The rows that a dense design is stored with.</summary>
    public static int RowsAfter(int rows, int features) =>
        rows > WorkCosts.Design.RowsPerFeatureToCompress(features) * features ? Math.Min(rows, features + 2) : rows;

    /// <summary>
    /// The features' columns, the bias's and then the labels, [features + 1 + responses, features + 2].
    /// </summary>
    /// <param name="centers">What is subtracted from each feature and then from each response's labels.</param>
    /// <param name="scales">What they are then multiplied by.</param>
    /// <param name="totalWeight">What the rows' weights are divided by.</param>
    public static Tensor Compress(RowMoments[] parts, double[] centers, double[] scales, double totalWeight)
    {
        using var scope = NewDisposeScope();
        var host = ComputeContext.On(CPU, 1);
        int features = (int)parts[0].Scatter.size(1);
        long responses = centers.Length - features;

        // The bias's column is one more, between the features and the labels, with a mean of 1 and no scatter.
        double[] WithBias(double[] values, double ofBias) => [.. values[..features], ofBias, .. values[features..]];
        Tensor factors = host.Upload(WithBias(scales, 1), scales.Length + 1)
            .MultiplyInPlace(1 / Math.Sqrt(totalWeight));

        // Each part adds its scatter, and its weight times the product of its means' offsets from the centers.
        Tensor offsets = host.Upload(
                [.. parts.SelectMany(part => WithBias(part.Means, 1))],
                parts.Length,
                centers.Length + 1
            )
            .sub_(host.Upload(WithBias(centers, 0), centers.Length + 1))
            .mul_(host.Upload([.. parts.Select(part => Math.Sqrt(part.Weight))], parts.Length, 1));
        Tensor result = host.Zeros(centers.Length + 1, features + 2);
        Tensor products = result
            .narrow(1, 0, features + 1)
            .addmm_(offsets.t(), offsets.narrow(1, 0, features + 1), 1, 1);
        (Tensor gram, Tensor withLabels) = (products.narrow(0, 0, features + 1), products.From(0, features + 1));
        foreach (RowMoments part in parts)
        {
            gram.narrow(0, 0, features).narrow(1, 0, features).AddInPlace(part.Scatter.narrow(0, 0, features));
            withLabels.narrow(1, 0, features).AddInPlace(part.Scatter.From(0, features));
        }

        products.mul_(factors.unsqueeze(1)).mul_(factors.narrow(0, 0, features + 1));
        TakeRoot(gram, withLabels);
        Tensor unexplained = host.Upload([.. parts.SelectMany(part => part.LabelSquares)], parts.Length, responses)
            .AddInPlace(offsets.From(1, features + 1).Squared())
            .sum(dim: 0)
            .mul_(factors.From(0, features + 1).Squared())
            .sub_(withLabels.Squared().sum(1));
        result.From(0, features + 1).select(1, features + 1).copy_(unexplained.ClampMinInPlace(0.0).sqrt_());
        return result.MoveToOuterDisposeScope();
    }

    /// <summary>
    /// Replaces a lower triangle by an R with <c>RRᵀ</c> its matrix, and the labels' products by their coordinates.
    /// </summary>
    private static void TakeRoot(Tensor gram, Tensor withLabels)
    {
        // Columns are scaled to unit length first, so that the rank does not depend on their units.
        Tensor norms = gram.diagonal().sqrt().unsqueeze(1);
        Tensor inverseNorms = norms.reciprocal().nan_to_num(0, 0, 0);
        gram.mul_(inverseNorms).mul_(inverseNorms.t()).diagonal().Fill(1);
        withLabels.mul_(inverseNorms.t());
        (Tensor factor, Tensor failure) = linalg.cholesky_ex(gram);
        if (failure.to_type(ScalarType.Float64).Total() == 0 && factor.diagonal().Smallest() > Math.Sqrt(Dependent))
        {
            withLabels.copy_(linalg.solve_triangular(factor, withLabels.t(), upper: false).t());
            gram.copy_(factor).mul_(norms);
            return;
        }

        (Tensor eigenvalues, Tensor eigenvectors) = linalg.eigh(gram, 'L');
        Tensor roots = eigenvalues.ZeroAtMostInPlace(1e-15 * eigenvalues.Largest()).sqrt_();
        withLabels.copy_(withLabels.mm(eigenvectors)).mul_(roots.reciprocal().nan_to_num(0, 0, 0));
        gram.copy_(eigenvectors).mul_(roots).mul_(norms);
    }
}
