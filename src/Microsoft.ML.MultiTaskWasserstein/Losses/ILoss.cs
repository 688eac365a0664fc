using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses;

/// <summary>
/// A smooth convex loss F(z) of the scores z = Xθ, on one <see cref="Problem"/>. Biases and a background are inside F,
/// at their best for each z, so that no solver knows of them.
/// <para>
/// Scores and dual points ν are row vectors of the problem's <see cref="RowLayout"/>. Coordinate descent works on F
/// itself. The Newton solver works on its conjugate, which is written here as <c>G(ν) = F*(−ν)</c>. At the optimum
/// ν = −∇F(z), and z = −∇G(ν).
/// </para>
/// </summary>
internal interface ILoss : IDisposable
{
    /// <summary>The loss when all weights are 0, which duality gaps are measured against; 1 if that is 0.</summary>
    double ValueAtZero { get; }

    /// <summary>Whether F is a sum of one term for each response, so that responses can be judged one by one.</summary>
    bool SeparatesResponses { get; }

    /// <summary>Whether the Hessian equals <see cref="CurvatureBounds"/> everywhere.</summary>
    bool IsQuadratic { get; }

    /// <summary>
    /// Whether G is defined only in a bounded domain, which has ν = 0 on its edge and in which <see cref="Move"/>
    /// bends.
    /// </summary>
    bool HasBoundedDual { get; }

    /// <summary>For each response an h such that the Hessian of F is never above hI, [responses, 1].</summary>
    Tensor CurvatureBounds { get; }

    /// <summary>F(z) in terms that add up to it, [responses, 1], as a new tensor.</summary>
    Tensor Values(Tensor scores);

    /// <summary>−∇F(z), as a new tensor.</summary>
    Tensor DualAt(Tensor scores);

    /// <summary>Xᵀν at z = 0, [responses, features], as a new tensor.</summary>
    Tensor CorrelationsAtZero();

    ILossHessian HessianAt(Tensor scores);

    LossOffsets OffsetsAt(double[] scores);

    /// <summary>G(ν), which is +∞ where −ν is no gradient of F.</summary>
    double Conjugate(Tensor dual);

    /// <summary>−∇G(ν): scores at which the loss has this dual point, as a new tensor.</summary>
    Tensor ScoresAt(Tensor dual);

    IConjugateHessian ConjugateHessianAt(Tensor dual);

    /// <summary>
    /// A point of G's domain, on a curve that leaves ν along a direction: to first order, <c>ν + step · direction</c>.
    /// </summary>
    Tensor Move(Tensor dual, Tensor direction, double step);

    /// <summary>The loss's part of a duality gap, <c>F(z) + G(ν) + ⟨ν, z⟩</c>. It is 0 only where ν = −∇F(z).</summary>
    double Gap(Tensor scores, Tensor dual);
}

/// <summary>What a loss fits by itself beside the solver's weights, in the solver's units.</summary>
/// <param name="Biases">For each response, what is added to the scores of centred rows.</param>
/// <param name="Background">Further weights, response by response, if there are any.</param>
internal sealed record LossOffsets(double[] Biases, double[]? Background = null);

/// <summary>
/// The Hessian H of a loss at some scores. Its tensors live in the dispose scope that it was made in.
/// </summary>
internal interface ILossHessian
{
    /// <summary>H times a row vector, as a new tensor.</summary>
    Tensor Multiply(Tensor direction);

    /// <summary>The same for H with the terms that tie different responses left out.</summary>
    Tensor MultiplyWithinResponses(Tensor direction);

    /// <summary>XᵀHX without those terms, as in <see cref="IDesign.Gram"/>.</summary>
    Tensor Gram(IDesign design, int first = 0);
}
