using System.Numerics.Tensors;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Penalties;

/// <summary>
/// <c>β Σ f sqrt(magnitude)</c>, with the β and f of an <see cref="L1Term"/>. A magnitude is one weight's or, for the
/// multi-level Lasso, the sum of a feature's over all responses. The penalty is concave, so its tangent at any point is
/// a weighted ℓ1 term that lies above it.
/// </summary>
internal sealed class SquareRootPenalty
{
    private readonly int _responses;
    private readonly bool _pooled;
    private readonly double _smallestMagnitude;

    // L for each magnitude: the loss's curvature along it.
    private readonly double[] _curvatures;

    /// <param name="loss">The loss at θ = 0.</param>
    /// <param name="pooled">Whether a feature has one root for all responses.</param>
    public SquareRootPenalty(Problem problem, LossTerm loss, bool pooled)
    {
        using var scope = NewDisposeScope();
        using ILoss atZero = loss.On(problem);
        (_responses, _pooled, _smallestMagnitude) = (problem.Responses, pooled, 1e-24 * problem.WeightUnit);
        double[] curvatures = (problem.SquaredNorms * atZero.CurvatureBounds).Download();
        _curvatures = pooled ? Array.ConvertAll(Pool(curvatures), sum => sum / _responses) : curvatures;
    }

    public static double[] SumOverResponses(double[] values, int responses)
    {
        double[] sums = new double[values.Length / responses];
        for (int response = 0; response < responses; response++)
        {
            TensorPrimitives.Add<double>(sums, values.AsSpan(response * sums.Length, sums.Length), sums);
        }

        return sums;
    }

    /// <summary>
    /// The β from which no weight with these gradients v has a local minimum but 0: <c>4 (v / 3)^1.5 / (f sqrt(L))</c>.
    /// </summary>
    public double LargestUsefulStrength(double[] gradients, L1Term factors) =>
        gradients
            .Select(
                (gradient, index) =>
                    4
                    * Math.Pow(gradient / 3, 1.5)
                    / Math.Sqrt(_curvatures[index % _curvatures.Length])
                    / factors.FactorAt(index)
            )
            .Where(double.IsFinite)
            .DefaultIfEmpty()
            .Max() * (_pooled ? Math.Sqrt(_responses) : 1);

    public double Value(L1Term term, double[] magnitudes)
    {
        double[] pooled = Pool(magnitudes);
        double sum = 0;
        for (int index = 0; index < pooled.Length; index++)
        {
            sum += pooled[index] == 0 ? 0 : term.FactorAt(index) * Math.Sqrt(pooled[index]);
        }

        return sum * term.Strength;
    }

    /// <summary>The tangent at given magnitudes, [responses, features].</summary>
    public L1Term TangentAt(L1Term term, double[] magnitudes) => Tangent(term, Pool(magnitudes));

    /// <summary>
    /// The tangent at a multiple of <c>(βf / L)^(2/3)</c>, the smallest weight worth keeping on an orthogonal design.
    /// Unlike a tangent at 1, it does not depend on the data's units.
    /// </summary>
    public L1Term FirstTangent(L1Term term, double multiple) =>
        Tangent(
            term,
            [
                .. _curvatures.Select(
                    (curvature, index) =>
                        curvature > 0
                            ? multiple * Math.Pow(term.Strength * term.FactorAt(index) / curvature, 2.0 / 3)
                            : 0
                ),
            ]
        );

    private L1Term Tangent(L1Term term, double[] magnitudes)
    {
        double[] factors = new double[magnitudes.Length];
        for (int index = 0; index < factors.Length; index++)
        {
            factors[index] = term.FactorAt(index) / (2 * Math.Sqrt(Math.Max(magnitudes[index], _smallestMagnitude)));
        }

        return term with
        {
            Factors = factors,
        };
    }

    private double[] Pool(double[] values) => _pooled ? SumOverResponses(values, _responses) : values;
}
