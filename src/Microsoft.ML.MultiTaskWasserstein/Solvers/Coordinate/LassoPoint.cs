using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// Weights with all that follows from them under a loss, on the host. It does not depend on the penalty.
/// </summary>
internal sealed class LassoPoint : TensorOwner
{
    private readonly Tensor _correlations;

    /// <param name="weights">θ, [responses, features].</param>
    /// <param name="scores">Xθ.</param>
    /// <param name="correlate">From ν to Xᵀν.</param>
    public LassoPoint(double[] weights, Tensor scores, ILoss loss, Func<Tensor, Tensor> correlate)
    {
        Weights = weights;
        Tensor dual = loss.DualAt(scores);
        Tensor[] all = TensorExtensions.OnHost(scores, dual, loss.Values(scores), correlate(dual));
        Scores = all[0].AsSpan().ToArray();
        Dual = all[1].AsSpan().ToArray();
        Losses = all[2].AsSpan().ToArray();
        _correlations = Keep(all[3]);
        ScoresOnDevice = Keep(scores);
        DualOnDevice = Keep(dual);
    }

    public double[] Weights { get; }

    public double[] Scores { get; }

    /// <summary>ν = −∇F(Xθ).</summary>
    public double[] Dual { get; }

    /// <summary>The loss of each response.</summary>
    public double[] Losses { get; }

    /// <summary>Xᵀν. Those that are sure to be below their β may be estimates.</summary>
    public ReadOnlySpan<double> Correlations => _correlations.AsSpan();

    public Tensor ScoresOnDevice { get; }

    public Tensor DualOnDevice { get; }
}
