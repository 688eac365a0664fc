using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Penalties;

/// <summary>
/// A norm plus the ridge <c>λ ‖θ‖² / 2</c>: the elastic net. The ridge makes every dual point feasible.
/// </summary>
internal sealed class ElasticPenalty(INormPenalty norm, double ridge) : INormPenalty
{
    private double[] _raisedCurvatures = [];

    public bool SeparatesResponses => norm.SeparatesResponses;

    public double Ridge => ridge;

    public Tensor? Unpenalized => null;

    public Tensor Value(Tensor weights)
    {
        Tensor squares = weights.InnerByRow(weights);
        return norm.Value(weights).AddInPlace(SeparatesResponses ? squares : squares.sum(0, keepdim: true), ridge / 2);
    }

    public Tensor Violations(Tensor gradients) => norm.Violations(gradients);

    public Tensor Excess(Tensor gradients) => norm.Excess(gradients);

    public Tensor Slopes(Tensor weights) => norm.Slopes(weights);

    public GroupCurvature? CurvatureAt(Tensor weights) => norm.CurvatureAt(weights);

    public Tensor Support(Tensor weights) => norm.Support(weights);

    public Tensor StopAtKinks(Tensor before, Tensor moved) => norm.StopAtKinks(before, moved);

    public INormPenalty Select(Tensor features) => new ElasticPenalty(norm.Select(features), ridge);

    public Func<Tensor, Tensor> Proximal(Tensor curvatures)
    {
        Tensor raised = curvatures.Plus(ridge);
        (Func<Tensor, Tensor> ofNorm, Tensor shrinkage) = (norm.Proximal(raised), curvatures / raised);
        return point => ofNorm(point.mul_(shrinkage));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Minimize(Span<double> linearTerms, ReadOnlySpan<double> curvatures, int feature)
    {
        Array.Resize(ref _raisedCurvatures, curvatures.Length);
        for (int response = 0; response < curvatures.Length; response++)
        {
            _raisedCurvatures[response] = curvatures[response] + ridge;
        }

        norm.Minimize(linearTerms, _raisedCurvatures, feature);
    }
}
