using Microsoft.ML.MultiTaskWasserstein.Transport.LogSumExp;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;

/// <summary>
/// The kernel <c>K_ij = exp(−M_ij / ε)</c> from origins i to destinations j. It is applied to a batch of vectors of
/// scalings u, one for each barycenter and task.
/// </summary>
internal interface IKernel : IDisposable
{
    /// <summary>A term whose exponent is this far below the largest is lost in the rounding of a float64 sum.</summary>
    const double FullDepth = 36;

    /// <summary>Whether <see cref="Apply"/> gains by skipping destinations.</summary>
    bool CanSkip { get; }

    /// <summary>The sums <c>Σ_i u_i K_ij</c> and their softmax weights, from log u [vectors, origins].</summary>
    Softmax Apply(Tensor logScalings, SkipRule? rule = null);

    /// <summary>
    /// Some of the softmax weights that <see cref="Apply"/> gave for some scalings: [barycenters, tasks, k, m], of the
    /// origins [barycenters, tasks, k] in the destinations [barycenters, m].
    /// </summary>
    Tensor SoftmaxBetween(Softmax softmax, Tensor logScalings, Tensor origins, Tensor destinations);
}
