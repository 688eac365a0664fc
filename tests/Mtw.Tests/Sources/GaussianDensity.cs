using static TorchSharp.torch;

namespace Mtw.Tests;

/// <summary>
/// The density of a window of labels under sources with Gaussian amplitudes, from the whole covariance matrix
/// <c>σ² (I + η GGᵀ) + τ² ZZᵀ</c> of each instant. A flat prior on σ is summed over a grid.
/// </summary>
/// <param name="design">Rows by places and channels.</param>
/// <param name="labels">Instants by rows, with independent noise and a total length of 1.</param>
/// <param name="variances">Of the channels.</param>
/// <param name="fieldNoise">η, for a GGᵀ of trace 1.</param>
internal sealed class GaussianDensity(float[][] design, double[] labels, double[] variances, double fieldNoise)
{
    private static readonly double[] Levels = Numbers.Geometric(0.01, 1, 60);

    public double[] Of(int[][] patches, double[] amplitudeVariances)
    {
        using var scope = NewDisposeScope();
        int rows = design.Length;
        Tensor g = tensor(design.SelectMany(row => row).Select(value => (double)value).ToArray())
            .view(rows, -1, variances.Length);
        g *= tensor(variances).sqrt();
        g /= (g * g).sum([0L, 2], keepdim: true).sqrt();
        Tensor fields = g.flatten(1).mm(g.flatten(1).t());
        Tensor noise = eye(rows, dtype: ScalarType.Float64).AddInPlace(fields, fieldNoise / fields.trace().Total());
        Tensor signal = zeros_like(noise);
        foreach (int[] patch in patches)
        {
            Tensor sum = stack(patch.Select(place => g.select(1, place))).sum(dim: 0);
            signal.AddInPlace(sum.mm(sum.t()), 1 / sum.Inner(sum));
        }

        // Both matrices are diagonal in one basis, in which the noise is the identity.
        Tensor whitener = linalg.inv(linalg.cholesky(noise));
        (Tensor values, Tensor vectors) = linalg.eigh(whitener.mm(signal).mm(whitener.t()), 'L');
        double[] sizes = values.Download();
        double[] squares = tensor(labels).view(-1, rows).mm(whitener.t()).mm(vectors).Squared().sum(dim: 0).Download();
        int instants = labels.Length / rows;
        double At(double level, double variance) =>
            Math.Exp(
                -sizes
                    .Select(size => (level * level) + (variance * Math.Max(0, size)))
                    .Zip(squares, (own, square) => (instants * Math.Log(own * labels.Length)) + (square / own))
                    .Sum() / 2
            );
        return Array.ConvertAll(amplitudeVariances, variance => Levels.Sum(level => level * At(level, variance)));
    }
}
