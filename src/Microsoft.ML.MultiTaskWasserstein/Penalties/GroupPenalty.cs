using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Penalties;

/// <summary>
/// <c>g Σ_j ‖θ_·j‖₂</c>. The exact update is <c>w_t = v_t ρ / (L_t ρ + g)</c>, where the norm ρ makes
/// <c>‖v / (Lρ + g)‖ = 1</c>. The reciprocal of that norm is concave and nearly straight in ρ, so Newton's method
/// climbs to it from <c>(‖v‖ − g) / max L</c>, which is already the answer when the responses' curvatures are equal.
/// </summary>
internal sealed class GroupPenalty(double strength, bool nonNegative, bool equalCurvatures) : INormPenalty
{
    private const int NewtonSteps = 12;

    public bool SeparatesResponses => false;

    public Tensor? Unpenalized => null;

    public Tensor Value(Tensor weights) => Norms(weights).sum(1, keepdim: true).MultiplyInPlace(strength);

    public Tensor Violations(Tensor gradients) => Norms(gradients).MultiplyInPlace(1 / strength);

    public Tensor Excess(Tensor gradients) => Norms(gradients).AddInPlace(-strength).ClampMinInPlace(0.0);

    public Tensor Slopes(Tensor weights) => (weights / Norms(weights)).nan_to_num(0, 0, 0).MultiplyInPlace(strength);

    public GroupCurvature CurvatureAt(Tensor weights)
    {
        Tensor norms = Norms(weights).ClampMinInPlace(1e-300);
        return new(norms, weights / norms, norms.Times(1 / strength));
    }

    public Tensor Support(Tensor weights) => weights.IsNonZero().any(0, keepdim: true);

    public Tensor StopAtKinks(Tensor before, Tensor moved) =>
        moved.FillWhere((nonNegative ? moved * before : (moved * before).sum(0, keepdim: true)).IsAtMost(0), 0);

    public INormPenalty Select(Tensor features) => this;

    public Func<Tensor, Tensor> Proximal(Tensor curvatures)
    {
        Tensor thresholds = curvatures
            .reciprocal()
            .MultiplyInPlace(strength)
            .nan_to_num(double.MaxValue)
            .ClampMinInPlace(double.Epsilon);
        return point =>
        {
            point = nonNegative ? point.ClampMinInPlace(0.0) : point;
            return point.AddProductInPlace(point, (thresholds / point.Norms(0)).ClampMaxInPlace(1), -1);
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Minimize(Span<double> linearTerms, ReadOnlySpan<double> curvatures, int feature)
    {
        double total = 0;
        double steepest = 0;
        for (int response = 0; response < linearTerms.Length; response++)
        {
            linearTerms[response] = nonNegative && linearTerms[response] < 0 ? 0 : linearTerms[response];
            total += linearTerms[response] * linearTerms[response];
            steepest = curvatures[response] > steepest ? curvatures[response] : steepest;
        }

        double norm = (Math.Sqrt(total) - strength) / steepest;
        if (!(norm > 0))
        {
            linearTerms.Clear();
            return;
        }

        for (int step = 0; step < NewtonSteps && !equalCurvatures; step++)
        {
            double sum = 0;
            double slope = 0;
            for (int response = 0; response < linearTerms.Length; response++)
            {
                double inverse = 1 / ((curvatures[response] * norm) + strength);
                double square = linearTerms[response] * inverse * linearTerms[response] * inverse;
                sum += square;
                slope += square * curvatures[response] * inverse;
            }

            double rise = (Math.Sqrt(sum) - 1) * sum / slope;
            norm = Math.Max(0, norm + rise);
            if (rise <= 1e-9 * norm)
            {
                break;
            }
        }

        for (int response = 0; response < linearTerms.Length; response++)
        {
            linearTerms[response] *= norm / ((curvatures[response] * norm) + strength);
        }
    }

    private static Tensor Norms(Tensor values) => values.Squared().sum(0, keepdim: true).sqrt_();
}
