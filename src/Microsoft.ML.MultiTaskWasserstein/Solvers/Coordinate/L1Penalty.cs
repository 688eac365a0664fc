using System.Runtime.CompilerServices;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary><c>Σ β_tj |θ_tj|</c>. Features of strength 0 are left to <see cref="FreeFeatures"/>, and never count as violations.</summary>
internal sealed unsafe class L1Penalty : SparsePenalty
{
    private readonly bool _nonNegative;
    private readonly Tensor _inverseStrengths;
    private readonly double* _memory;
    private readonly int _features;

    public L1Penalty(Tensor strengths, bool nonNegative)
    {
        (Strengths, _nonNegative, _features) = (strengths, nonNegative, (int)strengths.size(1));
        _inverseStrengths = strengths.reciprocal().nan_to_num(0, 0, 0);
        _memory = strengths.is_cpu() ? strengths.Pointer() : null;
    }

    /// <summary>β, [tasks, features].</summary>
    public Tensor Strengths { get; }

    public override Tensor Value(Tensor weights) => weights.abs().mul_(Strengths).sum(1, keepdim: true);

    public override Tensor Violations(Tensor pulls) => pulls * _inverseStrengths;

    public override Tensor Slopes(Tensor weights) => weights.sign().mul_(Strengths);

    public override Tensor Support(Tensor weights) => weights.IsNonZero().logical_or_(Strengths.IsZero());

    public override Tensor StopAtKinks(Tensor before, Tensor moved) => moved.FillWhere((moved * before.sign()).IsAtMost(0), 0);

    public override SparsePenalty Select(Tensor features) => new L1Penalty(Strengths.gather(1, features), _nonNegative);

    public override Tensor Minimize(Tensor pulls, Tensor curvatures, int feature)
    {
        Tensor excess = ((_nonNegative ? pulls : pulls.abs()) - Strengths.narrow(1, feature, 1)).RaiseTo(0.0);
        return excess.mul_(pulls.sign()).div_(curvatures).nan_to_num(0, 0, 0);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Minimize(Span<double> pulls, ReadOnlySpan<double> curvatures, int feature)
    {
        for (int task = 0; task < pulls.Length; task++, feature += _features)
        {
            double pull = pulls[task], excess = (_nonNegative ? pull : Math.Abs(pull)) - _memory[feature];
            pulls[task] = excess > 0 ? Math.CopySign(excess, pull) / curvatures[task] : 0;
        }
    }
}
