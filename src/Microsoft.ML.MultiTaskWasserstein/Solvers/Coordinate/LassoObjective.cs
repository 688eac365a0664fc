using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// The value and the duality gap of a loss plus an <see cref="L1Term"/>, at a <see cref="LassoPoint"/>.
/// </summary>
internal sealed class LassoObjective(Problem problem, ILoss loss, L1Term penalty)
{
    private readonly int _features = problem.Features;
    private readonly double _leastStrength = penalty.Strength * (penalty.Factors?.Min() ?? 1);

    public L1Term Penalty => penalty;

    /// <summary>β of the weight at an index into [responses, features].</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double StrengthAt(int index) => penalty.Strength * penalty.FactorAt(index);

    /// <summary>A weight's gradient over the largest that the penalty can hold at 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Violation(double correlation, int index) =>
        (problem.NonNegative ? correlation : Math.Abs(correlation)) / StrengthAt(index);

    /// <summary>
    /// Skips, from some index on, over runs of features that have no weight and whose violations are at most a level.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int NextAbove(double level, ReadOnlySpan<double> weights, ReadOnlySpan<double> correlations, int index)
    {
        double most = level * _leastStrength;
        while (
            index + 4 <= weights.Length
            && Vector256.LessThanOrEqualAll(
                Vector256.Abs(Vector256.Create(correlations[index..])),
                Vector256.Create(most)
            )
            && Vector256.Create(weights[index..]) == Vector256<double>.Zero
        )
        {
            index += 4;
        }

        return index;
    }

    /// <summary>
    /// The objective and its duality gap. The dual point is the point's ν, shrunk in each response by the factor c that
    /// makes it feasible: <see cref="CompositeObjective.Gap"/>, with the sums over the features taken on the host. If
    /// the penalty's part of the gap already shows that the fit goes on, the loss's part is not computed.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (double Value, double Gap, int[] Violators) Assess(LassoPoint point, double enough = double.PositiveInfinity)
    {
        double value = 0;
        double gap = 0;
        double ofSquaredLoss = 0;
        double[] shrinkages = new double[problem.Responses];
        List<int> violators = [];
        for (int response = 0; response < shrinkages.Length; response++)
        {
            double largest = 1;
            double ofPenalty = 0;
            double product = 0;
            ReadOnlySpan<double> weights = point.Weights.AsSpan(0, (response + 1) * _features);
            ReadOnlySpan<double> correlations = point.Correlations;
            for (
                int index = response * _features;
                (index = NextAbove(1, weights, correlations, index)) < weights.Length;
                index++
            )
            {
                double weight = weights[index];
                double correlation = correlations[index];
                double strength = StrengthAt(index);
                if (weight != 0)
                {
                    ofPenalty += (strength * Math.Abs(weight)) + (penalty.Ridge / 2 * weight * weight);
                    product += weight * correlation;
                }

                if (Math.Abs(correlation) > strength && Violation(correlation, index) is var violation and > 1)
                {
                    largest = Math.Max(largest, violation);
                    gap += penalty.Ridge > 0 ? Math.Pow(Math.Abs(correlation) - strength, 2) / (2 * penalty.Ridge) : 0;
                    violators.Add(index);
                }
            }

            double shrinkage = shrinkages[response] = penalty.Ridge > 0 ? 1 : 1 / largest;
            value += point.Losses[response] + ofPenalty;
            gap += ofPenalty - (shrinkage * product);
            ofSquaredLoss += (1 - shrinkage) * (1 - shrinkage) * point.Losses[response];
        }

        gap += loss.IsQuadratic ? ofSquaredLoss
            : gap > enough ? 0
            : GapOfLoss(point, shrinkages);

        // The dual at ν = 0 is 0, which serves where this ν is outside the loss's domain.
        return (value, double.IsPositiveInfinity(gap) ? value : Math.Max(0, gap), [.. violators]);
    }

    private double GapOfLoss(LassoPoint point, double[] shrinkages)
    {
        using var scope = NewDisposeScope();
        Tensor factors = problem.Rows.PerRow(problem.Compute.Upload(shrinkages, shrinkages.Length, 1));
        return loss.Gap(point.ScoresOnDevice, point.DualOnDevice * factors);
    }
}
