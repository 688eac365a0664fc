using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The kernel <c>K_ij = exp(−M_ij / ε)</c> from some sources to some targets, for one line of scalings for each sign and task.</summary>
internal interface IKernel : IDisposable
{
    /// <summary>Whether <see cref="Apply"/> gains by skipping targets.</summary>
    bool CanSkip { get; }

    /// <summary>The log-sum-exp of [lines, sources], with its shares.</summary>
    Shares Apply(Tensor logScalings, SkippedTargets? skipped = null);

    /// <summary>log K, [signs, tasks, k, m], from the sources [signs, tasks, k] to the targets [signs, m].</summary>
    Tensor Exponents(Tensor sources, Tensor targets);
}
