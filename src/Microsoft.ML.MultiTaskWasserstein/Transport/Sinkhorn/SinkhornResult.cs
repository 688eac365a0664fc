using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// A barycenter with its marginals. The tensors are float64, on the inputs' device, and in the caller's dispose scope.
/// </summary>
public sealed class SinkhornResult : IDisposable
{
    internal SinkhornResult(Tensor barycenter, Tensor marginals, Tensor logScalings) =>
        (Barycenter, Marginals, LogScalings) = (barycenter, marginals, logScalings);

    /// <summary>The barycenter, of shape [features].</summary>
    public Tensor Barycenter { get; }

    /// <summary>The mass that each input's plan takes from each of its features, of shape [inputs, features].</summary>
    public Tensor Marginals { get; }

    /// <summary>
    /// The state to pass as <see cref="SinkhornOptions.InitialLogScalings"/>, of shape [inputs, features].
    /// </summary>
    public Tensor LogScalings { get; }

    /// <summary>
    /// Whether <see cref="Error"/> came within the tolerance. If not, the tensors hold the last iterate.
    /// </summary>
    public bool Converged { get; internal init; }

    /// <summary>The estimated relative error of the marginals.</summary>
    public double Error { get; internal init; }

    /// <summary>The number of iterations run.</summary>
    public int Iterations { get; internal init; }

    /// <summary>Whether the iteration ended in the log domain.</summary>
    public bool UsedLogDomain { get; internal init; }

    /// <summary>Frees the three tensors.</summary>
    public void Dispose()
    {
        Barycenter.Dispose();
        Marginals.Dispose();
        LogScalings.Dispose();
    }
}
