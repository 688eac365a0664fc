using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// A part of the noise that is a random combination of some patterns F over the rows: the eigenvectors and eigenvalues
/// λ of FᵀF. At a size s, the noise's covariance is <c>I + s FᵀF</c>.
/// </summary>
internal sealed class NoiseModes : TensorOwner
{
    /// <summary>A mode with a smaller fraction of the variance is rounding.</summary>
    private const double Faintest = 1e-10;

    // [modes, rows].
    private readonly Tensor _vectors;

    /// <param name="patterns">F, [patterns, rows].</param>
    /// <param name="compute">Its device.</param>
    public NoiseModes(Tensor patterns, ComputeContext compute)
    {
        using var scope = NewDisposeScope();
        Compute = compute;
        bool isTall = patterns.size(1) <= patterns.size(0);
        Tensor gram = isTall ? patterns.t().mm(patterns) : patterns.mm(patterns.t());
        (Tensor values, Tensor vectors) = linalg.eigh(gram, 'L');
        double[] variances = values.Download();
        double total = variances.Sum();
        int first = variances.Count(variance => variance <= Faintest * total);
        Variances = [.. variances.Skip(first).Select(variance => variance / total)];
        Tensor modes = vectors.narrow(1, first, Variances.Length).t();
        modes = isTall ? modes : modes.mm(patterns);
        _vectors = Keep((modes / modes.Norms(1)).contiguous());
    }

    public ComputeContext Compute { get; }

    /// <summary>λ, scaled to sum to 1.</summary>
    public double[] Variances { get; }

    public double LogDeterminant(double size) => Variances.Sum(variance => Math.Log(1 + (size * variance)));

    /// <summary>For each size, the Gram matrix of [vectors, rows] after whitening: [sizes, vectors, vectors].</summary>
    public Tensor WhitenedGrams(Tensor vectors, double[] sizes)
    {
        double[] removed =
        [
            .. sizes.SelectMany(size => Variances.Select(variance => size * variance / (1 + (size * variance)))),
        ];
        Tensor coordinates = vectors.mm(_vectors.t());
        Tensor weighted = coordinates * Compute.Upload(removed, sizes.Length, 1, Variances.Length);
        return vectors.mm(vectors.t()) - weighted.bmm(coordinates.t().expand(sizes.Length, -1, -1));
    }

    /// <summary>Multiplies [vectors, rows] by the covariance's inverse square root.</summary>
    public Tensor Whiten(Tensor vectors, double size) => Whitener(size)(vectors);

    /// <summary>The same as a function, whose tensor lives in the present dispose scope or with a new owner.</summary>
    public Func<Tensor, Tensor> Whitener(double size, Func<Tensor, Tensor>? keep = null)
    {
        if (size == 0)
        {
            return vectors => vectors;
        }

        double[] changes = Array.ConvertAll(Variances, variance => (1 / Math.Sqrt(1 + (size * variance))) - 1);
        Tensor factors = Compute.Upload(changes, changes.Length);
        keep?.Invoke(factors);
        return vectors => vectors.mm(_vectors.t()).mul_(factors).mm(_vectors).AddInPlace(vectors);
    }
}
