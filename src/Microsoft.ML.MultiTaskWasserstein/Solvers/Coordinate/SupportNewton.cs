using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// Newton's step on the weights that are not zero, where the objective is smooth. Coordinate descent finds that support
/// quickly but crawls among correlated columns, which one factorisation settles.
/// <para>
/// The parts' supports are laid side by side, [tasks, support], with the part that ties the tasks first. Each weight is
/// measured in the unit that makes the loss's curvature along it 1. A kink is a place where the objective stops being
/// smooth: a weight at zero, or a whole group at zero.
/// </para>
/// </summary>
internal sealed class SupportNewton
{
    /// <summary>
    /// Keeps the step defined on a support larger than its rank, where it then leads to the nearest zero.
    /// </summary>
    private const double Ridge = 1e-11;

    /// <summary>The most kinks that one step stops at.</summary>
    private const int MostPins = 8;

    /// <summary>A Hessian may have this many entries, or as many as the design if that is more.</summary>
    private const int AffordableEntries = 1 << 25;

    private readonly CompositeObjective _objective;
    private readonly IReadOnlyList<PenalizedPart> _parts;
    private readonly Tensor[] _features;
    private readonly Tensor _weights;
    private readonly Tensor _scales;
    private readonly Tensor _downhill;
    private readonly Tensor _factor;

    // Where a weight may not change sign, that sign; otherwise 0.
    private readonly Tensor _kinks;

    // For the group part: each feature's norm, its direction over the tasks, and the factor of their Schur complement.
    private readonly (Tensor Norms, Tensor Directions, Tensor Factor)? _groups;

    /// <param name="objective">The objective.</param>
    /// <param name="parts">The present weights.</param>
    /// <param name="sizes">For each part, the size of its largest support in any task.</param>
    /// <param name="scores">The present Xθ.</param>
    public SupportNewton(CompositeObjective objective, IReadOnlyList<PenalizedPart> parts, int[] sizes, Tensor scores)
    {
        (_objective, _parts) = (objective, parts);
        Problem problem = objective.Problem;
        _features = [.. parts.Select((part, index) => LargestSupport(part, sizes[index]).expand(problem.Tasks, -1))];
        Tensor Gather(Func<PenalizedPart, Tensor> values) =>
            cat([.. parts.Select((part, index) => values(part).gather(1, _features[index]))], 1);

        IDesign support = parts is [var only]
            ? only.Design.Select(only.Penalty.SeparatesTasks ? _features[0] : _features[0].narrow(0, 0, 1))
            : problem.Design.Select(
                cat([.. parts.Select((part, index) => part.Origin?.gather(1, _features[index]) ?? _features[index])], 1)
            );
        Tensor blocks = support.Gram(objective.Loss.CurvatureAt(scores));
        Tensor diagonal = blocks.diagonal(0, 1, 2);
        Tensor slopes = Gather(part => part.Penalty.Slopes(part.Weights));
        _weights = Gather(part => part.Weights);

        // A task with a smaller support has weights of 0 among these, whose unit of 0 keeps them out of the step.
        _scales = diagonal.rsqrt().nan_to_num(0, 0, 0).mul_(_weights.sign().abs_());
        _kinks = problem.NonNegative ? _weights.sign() : slopes.sign();
        _downhill = support.Correlate(objective.Loss.DualAt(scores)).sub_(slopes).mul_(_scales);
        blocks.mul_(_scales.unsqueeze(1)).mul_(_scales.unsqueeze(2));
        diagonal.Fill(1 + Ridge);
        int count = sizes[0];
        if (parts[0].Penalty.CurvatureAt(Head(_weights, count)) is not { } groups)
        {
            _factor = linalg.cholesky_ex(blocks).L;
            return;
        }

        // Of a group's Hessian (I − uuᵀ) / s, the first term joins the tasks' blocks and the second is added by
        // Woodbury's identity.
        Tensor directions = groups.Directions * Head(_scales, count);
        Head(_kinks, count).MultiplyInPlace(problem.NonNegative ? 1 : 0);
        Head(diagonal, count).AddInPlace(Head(_scales, count).Squared().div_(groups.Softness));
        _factor = linalg.cholesky_ex(blocks).L;
        Tensor embedded = problem.Compute.Zeros(problem.Tasks, _weights.size(1), count);
        embedded.diagonal(0, 1, 2).copy_(directions);
        Tensor whitened = linalg.solve_triangular(_factor, embedded, upper: false).reshape(1, -1, count);
        Tensor schur = problem.Compute.Product(whitened.transpose(1, 2), whitened).neg_();
        schur.diagonal(0, 1, 2).AddInPlace(groups.Softness, 1 + Ridge);
        _groups = (groups.Norms, directions, linalg.cholesky_ex(schur).L);
    }

    /// <summary>
    /// The <see cref="WorkCosts"/> of a step on so many of a design's features; infinite if its Hessian would take too
    /// much memory.
    /// </summary>
    public static double Work(IDesign design, int support)
    {
        double entries = (double)design.Rows.Tasks * support * support;
        return entries > Math.Max(AffordableEntries, design.EntriesOverTasks())
            ? double.PositiveInfinity
            : WorkCosts.Coordinate.NewtonCalls
                + design.GramWork(support)
                + (entries * (WorkCosts.Coordinate.NewtonEntry + support));
    }

    /// <summary>
    /// New weights for each part. The step walks until a weight, or a group's norm, reaches zero, pins it there, and
    /// goes on. Each pin is a rank-one change of the inverse Hessian.
    /// </summary>
    public Tensor[] Step()
    {
        int lines = _objective.Lines;
        Tensor ByLine(Tensor values) => values.reshape(lines, -1);
        Tensor Dot(Tensor left, Tensor right) => ByLine(left * right).sum(1, keepdim: true);

        // The distance to each kink, and how a step changes it: first the single weights, then the groups.
        Tensor slopes = _kinks * _scales;
        Tensor distances = ByLine(_weights * _kinks);
        Tensor step = Solve(_downhill);
        Tensor moved = zeros_like(step);
        distances = _groups is { } known ? cat([distances, known.Norms], 1) : distances;
        Tensor Rates(Tensor change) =>
            _groups is { } groups
                ? cat(
                    [
                        ByLine(change * slopes),
                        (Head(change, groups.Norms.size(1)) * groups.Directions).sum(0, keepdim: true),
                    ],
                    1
                )
                : ByLine(change * slopes);

        Tensor pinned = zeros_like(distances);
        var pins = new List<Tensor>();
        while (true)
        {
            // Each line walks as far as its first kink, or to the end of the step.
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
            Tensor normal = ForEachWeight(hit, slopes, _groups?.Directions);
            Tensor column = Solve(normal);
            foreach (Tensor pin in pins)
            {
                column.AddProductInPlace(pin, Dot(pin, normal), -1);
            }

            pins.Add(column.mul_(Dot(column, normal).rsqrt_().nan_to_num(0, 0, 0)));
            step.mul_(reach.neg_().AddInPlace(1))
                .AddProductInPlace(column, Dot(step, normal).div_(Dot(column, normal)).nan_to_num(0, 0, 0), -1);
        }

        Tensor weights = _weights.PlusProduct(moved, _scales);
        Tensor one = ones_like(_weights);
        weights.FillWhere(
            ForEachWeight(pinned, one, _groups is null ? null : ones_like(_groups.Value.Directions))
                .IsNonZero()
                .logical_or_((weights * _kinks).IsBelow(0)),
            0
        );
        return
        [
            .. weights
                .split([.. _features.Select(features => features.size(1))], 1)
                .Select((own, index) => zeros_like(_parts[index].Weights).scatter_(1, _features[index], own)),
        ];
    }

    /// <summary>The features in use, [tasks or 1, size], filled up with others in the tasks that use fewer.</summary>
    private static Tensor LargestSupport(PenalizedPart part, int size)
    {
        Tensor used = part.Weights.IsNonZero().to_type(ScalarType.Float64);
        return (part.Penalty.SeparatesTasks ? used : used.sum(0, keepdim: true)).topk(size, 1).indexes;
    }

    private static Tensor Head(Tensor values, long count) => values.narrow(1, 0, count);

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

    /// <summary>The inverse Hessian times a vector [tasks, support].</summary>
    private Tensor Solve(Tensor rightSide)
    {
        Tensor solution = _factor.CholeskySolve(rightSide.unsqueeze(2)).squeeze(2);
        if (_groups is not (Tensor norms, Tensor directions, Tensor schur))
        {
            return solution;
        }

        Tensor radial = (Head(solution, norms.size(1)) * directions).sum(0, keepdim: true);
        Tensor correction = zeros_like(rightSide);
        Head(correction, norms.size(1)).copy_(directions * schur.CholeskySolve(radial.unsqueeze(2)).squeeze(2));
        return solution.AddInPlace(_factor.CholeskySolve(correction.unsqueeze(2)).squeeze(2));
    }
}
