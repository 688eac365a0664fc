using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport;

/// <summary>
/// The kernel <c>K_ij = exp(−M_ij / ε)</c> from some sources to some targets. It is applied to a batch of lines:
/// vectors of scalings u, one for each sign and task.
/// </summary>
internal interface IKernel : IDisposable
{
    /// <summary>A term whose exponent is this far below the largest is lost in the rounding of a float64 sum.</summary>
    const double FullDepth = 36;

    /// <summary>Whether <see cref="Apply"/> gains by skipping targets.</summary>
    bool CanSkip { get; }

    /// <summary>The sums <c>Σ_i u_i K_ij</c> and their shares, from log u [lines, sources].</summary>
    Shares Apply(Tensor logScalings, SkipRule? rule = null);

    /// <summary>
    /// Some of the shares that <see cref="Apply"/> gave for some scalings: [signs, tasks, k, m], of the sources [signs,
    /// tasks, k] in the targets [signs, m].
    /// </summary>
    Tensor SharesBetween(Shares shares, Tensor logScalings, Tensor sources, Tensor targets);
}
