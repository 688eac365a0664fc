using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// Weights with all that follows from them under a loss, on the host. It does not depend on the penalty.
/// </summary>
internal sealed class LassoPoint : TensorOwner
{
    /// <param name="weights">θ, [responses, features].</param>
    /// <param name="scores">Xθ.</param>
    /// <param name="loss">The loss.</param>
    /// <param name="correlate">From ν to Xᵀν.</param>
    public LassoPoint(double[] weights, Tensor scores, ILoss loss, Func<Tensor, Tensor> correlate)
    {
        Weights = weights;
        Tensor dual = loss.DualAt(scores);
        double[][] all = TensorExtensions.Download(scores, dual, loss.Values(scores), correlate(dual));
        Scores = all[0];
        Dual = all[1];
        Losses = all[2];
        Correlations = all[3];
        ScoresOnDevice = Keep(scores);
        DualOnDevice = Keep(dual);
    }

    public double[] Weights { get; }

    public double[] Scores { get; }

    /// <summary>ν = −∇F(Xθ).</summary>
    public double[] Dual { get; }

    /// <summary>Of each response.</summary>
    public double[] Losses { get; }

    /// <summary>Xᵀν. Those that are sure to be below their β may be estimates.</summary>
    public double[] Correlations { get; }

    public Tensor ScoresOnDevice { get; }

    public Tensor DualOnDevice { get; }
}
