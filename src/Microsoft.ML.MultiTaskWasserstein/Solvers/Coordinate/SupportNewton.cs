using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using static Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate.SupportSystem;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// Newton's step on the support, for a squared loss. Coordinate descent finds that support quickly but crawls among
/// correlated columns, which one factorisation settles. A kink is a place where the objective stops being smooth: a
/// weight at zero, or a whole group at zero.
/// </summary>
internal static class SupportNewton
{
    /// <summary>
    /// Keeps the step defined on a support larger than its rank, where it then leads to the nearest zero.
    /// </summary>
    public const double Ridge = 1e-11;

    /// <summary>The most kinks that one step stops at.</summary>
    private const int MostPins = 8;

    /// <summary>
    /// New weights for each part. The step walks until it meets a kink, pins that at zero, and goes on. Each pin is a
    /// rank-one change of the inverse Hessian.
    /// </summary>
    public static Tensor[] Step(SupportSystem system)
    {
        (int subproblems, GroupCurvature? groups, Func<Tensor, Tensor> solve) = (
            system.Objective.Subproblems,
            system.Groups,
            system.Factorize(Ridge)
        );
        Tensor BySubproblem(Tensor values) => values.reshape(subproblems, -1);
        Tensor Dot(Tensor left, Tensor right) => BySubproblem(left * right).sum(1, keepdim: true);

        // The distance to each kink, and how a step changes it: first the single weights, then the groups.
        Tensor slopes = system.Signs * system.Scales;
        Tensor distances = BySubproblem(system.Weights * system.Signs);
        Tensor step = solve(system.Downhill);
        Tensor moved = zeros_like(step);
        distances = groups is null ? distances : cat([distances, groups.Norms], 1);
        Tensor Rates(Tensor change) =>
            groups is null
                ? BySubproblem(change * slopes)
                : cat(
                    [
                        BySubproblem(change * slopes),
                        (Head(change, groups.Norms.size(1)) * groups.Directions).sum(0, keepdim: true),
                    ],
                    1
                );

        Tensor pinned = zeros_like(distances);
        var pins = new List<Tensor>();
        while (true)
        {
            // Each subproblem walks as far as its first kink, or to the end of the step.
            Tensor rates = Rates(step).FillWhere(pinned.IsNonZero(), 0);
            (Tensor reach, Tensor first) = (distances / rates)
                .neg_()
                .FillWhere(rates.IsBelow(0).logical_not(), double.PositiveInfinity)
                .min(1, keepdim: true);
            Tensor blocked = reach.IsBelow(1);
            Tensor hit = zeros_like(distances).scatter_(1, first, blocked.to_type(ScalarType.Float64));
            moved.AddProductInPlace(step, reach.ClampMinInPlace(0).ClampMaxInPlace(1));
            distances.AddProductInPlace(rates, reach);
            pinned.AddInPlace(hit);
            if (pins.Count == MostPins || blocked.MaxCountPerRow() == 0)
            {
                break;
            }

            // What is left of the step is bent so that it keeps the new pin, and all earlier ones, at zero.
            Tensor normal = ForEachWeight(hit, slopes, groups?.Directions);
            Tensor column = solve(normal);
            foreach (Tensor pin in pins)
            {
                column.AddProductInPlace(pin, Dot(pin, normal), -1);
            }

            pins.Add(column.mul_(Dot(column, normal).rsqrt_().nan_to_num(0, 0, 0)));
            step.mul_(reach.neg_().AddInPlace(1))
                .AddProductInPlace(column, Dot(step, normal).div_(Dot(column, normal)).nan_to_num(0, 0, 0), -1);
        }

        Tensor weights = system.Weights.PlusProduct(moved, system.Scales);
        Tensor isPinned = ForEachWeight(
                pinned,
                ones_like(weights),
                groups is null ? null : ones_like(groups.Directions)
            )
            .IsNonZero();
        return system.ToParts(weights.FillWhere(isPinned.logical_or_((weights * system.Signs).IsBelow(0)), 0));
    }

    /// <summary>Spreads a value for each kink over the weights that it concerns, times a factor for each.</summary>
    private static Tensor ForEachWeight(Tensor byKink, Tensor singleFactors, Tensor? groupFactors)
    {
        if (groupFactors is null)
        {
            return byKink.view(singleFactors.shape) * singleFactors;
        }

        long singles = singleFactors.NumberOfElements;
        long groups = groupFactors.size(1);
        Tensor result = Head(byKink, singles).view(singleFactors.shape) * singleFactors;
        Head(result, groups).AddProductInPlace(groupFactors, byKink.narrow(1, singles, groups));
        return result;
    }
}
