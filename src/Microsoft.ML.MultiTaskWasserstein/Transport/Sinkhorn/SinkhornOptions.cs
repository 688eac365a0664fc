using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>Settings of <see cref="SinkhornBarycenter"/>.</summary>
public sealed class SinkhornOptions
{
    /// <summary>
    /// ε, the weight of the entropy. Null takes <see cref="GroundMetric.PaperEntropyRegularization"/>.
    /// </summary>
    public double? EntropyRegularization { get; set; }

    /// <summary>
    /// γ, the weight of the marginal constraints. Null takes <see cref="GroundMetric.GetPaperMarginalRegularization"/>.
    /// </summary>
    public double? MarginalRegularization { get; set; }

    /// <summary>The weight of each input, which is divided by their sum. Null weighs all equally.</summary>
    public IReadOnlyList<double>? InputWeights { get; set; }

    /// <summary>The estimated relative error of the marginals at which to stop.</summary>
    public double ConvergenceTolerance { get; set; } = 1e-8;

    /// <summary>The most iterations to run. Convergence takes some 10 (1 + γ/ε).</summary>
    public int MaximumNumberOfIterations { get; set; } = 1_000_000;

    /// <summary>
    /// The <see cref="SinkhornResult.LogScalings"/> of a similar problem, to start from. The tensor is not changed.
    /// </summary>
    public Tensor? InitialLogScalings { get; set; }

    /// <summary>
    /// Whether to work in the log domain from the start, instead of moving there when the scalings become unsafe.
    /// </summary>
    public bool ForceLogDomain { get; set; }

    /// <summary>Stops the computation with an <see cref="OperationCanceledException"/>.</summary>
    public CancellationToken CancellationToken { get; set; }

    /// <summary>
    /// Whether a CPU runs the tensor operations that a GPU does, in place of its own faster loops. The result is the
    /// same, to the tolerance.
    /// </summary>
    public bool ForceTensorOperations { get; set; }
}
