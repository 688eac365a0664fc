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
    /// <summary>A column that the ones before it explain but for this share calls for an eigendecomposition.</summary>
    private const double Dependent = 1e-8;

    /// <summary>The rows that a dense design is stored with.</summary>
    public static int RowsAfter(int rows, int features) =>
        rows > WorkCosts.Design.RowsPerFeatureToCompress(features) * features ? Math.Min(rows, features + 2) : rows;

    /// <summary>
    /// The features' columns, the bias's and then the labels, [features + 1 + responses, features + 2].
    /// </summary>
    /// <param name="parts">The rows.</param>
    /// <param name="centers">What is subtracted from each feature and then from each response's labels.</param>
    /// <param name="scales">What they are then multiplied by.</param>
    /// <param name="totalWeight">What the rows' weights are divided by.</param>
    public static Tensor Compress(RowMoments[] parts, double[] centers, double[] scales, double totalWeight)
    {
        using var scope = NewDisposeScope();
        var host = ComputeContext.On(CPU, 1);
        long features = parts[0].Scatter.size(1);
        long responses = centers.Length - features;
        Tensor factors = host.Upload(scales, scales.Length).MultiplyInPlace(1 / Math.Sqrt(totalWeight));

        // Each part adds its scatter, and its weight times the product of its means' offsets from the centers.
        Tensor roots = host.Upload([.. parts.Select(part => Math.Sqrt(part.Weight))], parts.Length, 1);
        Tensor offsets = host.Upload([.. parts.SelectMany(part => part.Means)], parts.Length, centers.Length)
            .sub_(host.Upload(centers, centers.Length))
            .mul_(roots);
        Tensor products = offsets.t().mm(offsets.narrow(1, 0, features));
        Array.ForEach(parts, part => products.AddInPlace(part.Scatter));
        products.mul_(factors.unsqueeze(1)).mul_(factors.narrow(0, 0, features));
        Tensor withBias = offsets.t().mm(roots).mul_(factors.unsqueeze(1)).MultiplyInPlace(1 / Math.Sqrt(totalWeight));
        Tensor squares = host.Upload([.. parts.SelectMany(part => part.LabelSquares)], parts.Length, responses)
            .AddInPlace(offsets.narrow(1, features, responses).Squared())
            .sum(dim: 0)
            .mul_(factors.narrow(0, features, responses).Squared());

        Tensor gram = host.Zeros(features + 1, features + 1);
        gram.narrow(0, 0, features).narrow(1, 0, features).copy_(products.narrow(0, 0, features));
        gram[features].narrow(0, 0, features).copy_(withBias.narrow(0, 0, features).view(-1));
        gram[features].narrow(0, features, 1).Fill(parts.Sum(part => part.Weight) / totalWeight);
        Tensor withLabels = cat([products.narrow(0, features, responses), withBias.narrow(0, features, responses)], 1);
        (Tensor root, Tensor explained) = RootOf(gram, withLabels);
        Tensor unexplained = squares.sub_(explained.Squared().sum(1)).ClampMinInPlace(0.0).sqrt_();
        Tensor lastRow = cat([host.Zeros(features + 1), unexplained], 0).unsqueeze(1);
        return cat([cat([root, explained], 0), lastRow], 1).MoveToOuterDisposeScope();
    }

    /// <summary>An R with <c>RRᵀ</c> the matrix of this lower triangle, and the labels' coordinates under it.</summary>
    private static (Tensor Root, Tensor Labels) RootOf(Tensor gram, Tensor withLabels)
    {
        // Columns are scaled to unit length first, so that the rank does not depend on their units.
        Tensor norms = gram.diagonal().sqrt().unsqueeze(1);
        Tensor inverseNorms = norms.reciprocal().nan_to_num(0, 0, 0);
        gram.mul_(inverseNorms).mul_(inverseNorms.t()).diagonal().Fill(1);
        withLabels.mul_(inverseNorms.t());
        (Tensor factor, Tensor failure) = linalg.cholesky_ex(gram);
        if (failure.to_type(ScalarType.Float64).Total() == 0 && factor.diagonal().Smallest() > Math.Sqrt(Dependent))
        {
            Tensor coordinates = linalg.solve_triangular(factor, withLabels.t(), upper: false).t();
            return (factor.mul_(norms), coordinates);
        }

        (Tensor eigenvalues, Tensor eigenvectors) = linalg.eigh(gram, 'L');
        Tensor roots = eigenvalues.ZeroAtMostInPlace(1e-15 * eigenvalues.Largest()).sqrt_();
        return (eigenvectors * roots * norms, withLabels.mm(eigenvectors).mul_(roots.reciprocal().nan_to_num(0, 0, 0)));
    }
}
