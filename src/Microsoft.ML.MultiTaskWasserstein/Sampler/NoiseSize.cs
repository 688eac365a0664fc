using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// Estimates the size of one part of the noise together with the number of sources, since either can explain a misfit.
/// It compares the labels' marginal likelihood, with the amplitudes integrated out, over sizes and numbers of leading
/// sources.
/// </summary>
/// <param name="modes">The part of the noise.</param>
/// <param name="labels">[components, stored rows].</param>
/// <param name="rows">The independent rows.</param>
/// <param name="significant">The log-likelihood that a size must gain over 0.</param>
internal sealed class NoiseSize(NoiseModes modes, Tensor labels, int rows, double significant = NoiseSize.Significant)
{
    /// <summary>A part of the noise is added, or a shape replaced, only for this much log-likelihood.</summary>
    public const double Significant = 3;

    /// <summary>The sizes that are tried: 0, and steps of √2.</summary>
    private static readonly double[] Sizes = [0, .. Enumerable.Range(-2, 64).Select(step => Math.Pow(2, step / 2.0))];

    /// <summary>The log-likelihood at the best σ, up to a constant.</summary>
    public static double LogLikelihood(double whitenedSquares, double logDeterminant, int rows, int components) =>
        -components / 2.0 * ((rows * Math.Log(Math.Max(0, whitenedSquares) + SourceTask.NoiseFloor)) + logDeterminant);

    /// <summary>The likeliest size with no sources.</summary>
    public double Alone() => Beside([], 0, 0).Size;

    /// <summary>The likeliest size, and how many of some sources to keep beside it.</summary>
    /// <param name="sources">The columns of each, [channels, stored rows], the strongest first.</param>
    /// <param name="ridge">σ² / τ², were all the noise independent. It is scaled as σ² is, by the determinant.</param>
    /// <param name="price">Minus the log prior of one more source.</param>
    public (double Size, int Sources) Beside(Tensor[] sources, double ridge, double price)
    {
        using var scope = NewDisposeScope();
        Tensor grams = modes.WhitenedGrams(cat([.. sources, labels]), Sizes);
        int components = (int)labels.size(0);
        int width = (int)grams.size(1);
        int columns = width - components;
        double[] logDeterminants = Array.ConvertAll(Sizes, modes.LogDeterminant);
        double[] ridges = Array.ConvertAll(logDeterminants, log => ridge * Math.Exp(-log / Math.Max(1, rows)));
        Tensor diagonals = grams.diagonal(0, 1, 2).AddInPlace(SourceTask.NoiseFloor);
        diagonals.narrow(1, 0, columns).AddInPlace(modes.Compute.Upload(ridges, ridges.Length, 1));

        // The Cholesky factor's first columns are those of the regression on the first sources alone.
        double[] factors = grams.RobustCholesky().Download();
        (double Log, double Size, int Sources) Weigh(int index, int kept)
        {
            double Entry(int row, int column) => factors[(((index * width) + row) * width) + column];
            int used = kept == 0 ? 0 : kept * columns / sources.Length;
            double left = Enumerable
                .Range(columns, components)
                .Sum(row => Enumerable.Range(used, width - used).Sum(column => Math.Pow(Entry(row, column), 2)));
            double ofAmplitudes = Enumerable
                .Range(0, used)
                .Sum(row => Math.Log(Math.Pow(Entry(row, row), 2) / ridges[index]));
            double log = LogLikelihood(left, logDeterminants[index] + ofAmplitudes, rows, components);
            return (log - (price * kept) - (index > 0 ? significant : 0), Sizes[index], kept);
        }

        (_, double size, int count) = Enumerable
            .Range(0, Sizes.Length)
            .SelectMany(_ => Enumerable.Range(0, sources.Length + 1), Weigh)
            .MaxBy(option => option.Log);
        return (size, count);
    }
}
