using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Penalties;

/// <summary>
/// <c>Σ β_tj |θ_tj|</c>, whose update is the soft threshold. A weight of strength 0 never counts as a violation.
/// </summary>
internal sealed unsafe class L1Penalty : INormPenalty
{
    private readonly bool _nonNegative;
    private readonly Tensor _strengths;
    private readonly Tensor _inverseStrengths;

    // The strengths' memory on a CPU. A stride is 0 along an axis where they do not vary.
    private readonly double* _memory;
    private readonly int _responseStride;
    private readonly int _featureStride;

    /// <param name="strengths">β, [responses or 1, features or 1].</param>
    /// <param name="nonNegative">Whether θ must not be negative.</param>
    public L1Penalty(Tensor strengths, bool nonNegative)
    {
        (_strengths, _nonNegative) = (strengths, nonNegative);
        (_responseStride, _featureStride) = (
            strengths.size(0) == 1 ? 0 : (int)strengths.size(1),
            strengths.size(1) == 1 ? 0 : 1
        );
        _inverseStrengths = strengths.reciprocal().nan_to_num(0, 0, 0);
        _memory = strengths.is_cpu() ? strengths.Pointer() : null;
        Unpenalized = strengths.Smallest() == 0 ? strengths.IsZero() : null;
    }

    public bool SeparatesResponses => true;

    public Tensor? Unpenalized { get; }

    public Tensor Value(Tensor weights)
    {
        using Tensor terms = weights.abs();
        return _featureStride == 0
            ? terms.sum(1, keepdim: true).mul_(_strengths)
            : terms.mul_(_strengths).sum(1, keepdim: true);
    }

    public Tensor Violations(Tensor gradients) => gradients * _inverseStrengths;

    public Tensor Excess(Tensor gradients) => (gradients - _strengths).ClampMinInPlace(0.0);

    public Tensor Slopes(Tensor weights) => weights.sign().mul_(_strengths);

    public GroupCurvature? CurvatureAt(Tensor weights) => null;

    public Tensor Support(Tensor weights) =>
        Unpenalized is null ? weights.IsNonZero() : weights.IsNonZero().logical_or_(Unpenalized);

    public Tensor StopAtKinks(Tensor before, Tensor moved)
    {
        using Tensor signs = before.sign();
        return moved.mul_(signs).ZeroAtMostInPlace(0).mul_(signs);
    }

    public INormPenalty Select(Tensor features) =>
        _featureStride == 0
            ? this
            : new L1Penalty(_strengths.expand(features.size(0), -1).gather(1, features), _nonNegative);

    public Func<Tensor, Tensor> Proximal(Tensor curvatures)
    {
        Tensor above = (_strengths / curvatures).nan_to_num(double.MaxValue);
        Tensor below = _nonNegative ? empty_like(above).Fill(double.MinValue) : -above;
        return point => point.sub_(point.clamp(below, above));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Minimize(Span<double> linearTerms, ReadOnlySpan<double> curvatures, int feature)
    {
        for (
            int response = 0, at = feature * _featureStride;
            response < linearTerms.Length;
            response++, at += _responseStride
        )
        {
            double linearTerm = linearTerms[response];
            double excess = (_nonNegative ? linearTerm : Math.Abs(linearTerm)) - _memory[at];
            linearTerms[response] =
                excess > 0 && curvatures[response] > 0 ? Math.CopySign(excess, linearTerm) / curvatures[response] : 0;
        }
    }
}
