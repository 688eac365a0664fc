using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// Newton's step on the weights that are not zero, where the objective is smooth. Coordinate descent finds that support
/// quickly but crawls among correlated columns, which one factorisation settles. Weights are held in units of their
/// columns' norms, [tasks, support], with the group part first.
/// </summary>
internal sealed class SupportNewton
{
    /// <summary>Keeps the step defined on a support larger than its rank, where it then leads to the nearest zero.</summary>
    private const double Ridge = 1e-11;

    private const int MostPins = 8;

    private readonly SparseObjective _objective;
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

    public SupportNewton(SparseObjective objective, IReadOnlyList<PenalizedPart> parts, int[] sizes, Tensor residuals)
    {
        (_objective, _parts) = (objective, parts);
        Problem problem = objective.Problem;
        _features = [.. parts.Select((part, index) => part.Weights.IsNonZero().to_type(ScalarType.Float64) is var used && part.Penalty is GroupPenalty
            ? used.sum(0, keepdim: true).topk(sizes[index], 1).indexes.expand(problem.Tasks, -1)
            : used.topk(sizes[index], 1).indexes)];
        Tensor Gather(Func<PenalizedPart, Tensor> values) => cat([.. parts.Select((part, index) => values(part).gather(1, _features[index]))], 1);

        _weights = Gather(part => part.Weights);
        _scales = Gather(part => part.SquaredNorms).div_(objective.Noise).rsqrt_().nan_to_num(0, 0, 0).mul_(_weights.sign().abs_());
        Tensor slopes = Gather(part => part.Penalty.Slopes(part.Weights)), root = objective.Noise.rsqrt();
        _kinks = problem.NonNegative ? _weights.sign() : slopes.sign();

        Tensor columns = cat([.. parts.Select((part, index) => part.Design.Select(_features[index]).Columns)], 1).mul_((_scales * root).unsqueeze(2));
        _downhill = new Design(columns, problem.Compute).Correlate(residuals * root).AddProduct(slopes, _scales, -1);
        Tensor blocks = problem.Compute.Product(columns, columns.transpose(1, 2)), diagonal = blocks.diagonal(0, 1, 2).Fill(1 + Ridge);
        if (parts[0].Penalty is not GroupPenalty group)
        {
            _factor = linalg.cholesky_ex(blocks).L;
            return;
        }

        // A group's Hessian is (g/ρ)(I − uuᵀ). The first term joins the tasks' blocks, and the second is added by Woodbury's identity.
        int count = sizes[0];
        Tensor norms = Head(_weights, count).Norms(0).RaiseTo(1e-300), directions = (Head(_weights, count) / norms).mul_(Head(_scales, count));
        Tensor softness = norms.Times(1 / group.Strength);
        Head(_kinks, count).Scale(problem.NonNegative ? 1 : 0);
        Head(diagonal, count).Add(Head(_scales, count).Squared().div_(softness));
        _factor = linalg.cholesky_ex(blocks).L;
        Tensor embedded = problem.Compute.Zeros(problem.Tasks, _weights.size(1), count);
        embedded.diagonal(0, 1, 2).copy_(directions);
        Tensor whitened = linalg.solve_triangular(_factor, embedded, upper: false).reshape(1, -1, count);
        Tensor schur = problem.Compute.Product(whitened.transpose(1, 2), whitened).neg_();
        schur.diagonal(0, 1, 2).Add(softness, 1 + Ridge);
        _groups = (norms, directions, linalg.cholesky_ex(schur).L);
    }

    /// <summary>Roughly how many floating-point operations a step takes as long as.</summary>
    public static double Work(Problem problem, int support) => 3e7 + ((double)problem.Tasks * support * support * (500.0 + (2 * problem.Rows) + support));

    /// <summary>
    /// New weights for each part. The step walks until a weight, or a group's norm, reaches zero, pins it there, and
    /// goes on. Each pin is a rank-one change of the inverse Hessian.
    /// </summary>
    public Tensor[] Step()
    {
        int rows = _objective.IndependentRows;
        Tensor ByRow(Tensor values) => values.reshape(rows, -1);
        Tensor Dot(Tensor left, Tensor right) => ByRow(left * right).sum(1, keepdim: true);

        // The distance to each kink, and how a step changes it: first the single weights, then the groups.
        Tensor slopes = _kinks * _scales, distances = ByRow(_weights * _kinks), step = Solve(_downhill), moved = zeros_like(step);
        distances = _groups is { } known ? cat([distances, known.Norms], 1) : distances;
        Tensor Rates(Tensor change) => _groups is { } groups
            ? cat([ByRow(change * slopes), (Head(change, groups.Norms.size(1)) * groups.Directions).sum(0, keepdim: true)], 1)
            : ByRow(change * slopes);

        Tensor pinned = zeros_like(distances);
        var pins = new List<Tensor>();
        while (true)
        {
            Tensor rates = Rates(step).FillWhere(pinned.IsNonZero(), 0);
            (Tensor reach, Tensor first) = (distances / rates).neg_().FillWhere(rates.IsBelow(0).logical_not(), double.PositiveInfinity).min(1, keepdim: true);
            Tensor blocked = reach.IsBelow(1), hit = zeros_like(distances).scatter_(1, first, blocked.to_type(ScalarType.Float64));
            moved.AddProduct(step, reach.RaiseTo(0).LowerTo(1));
            distances.AddProduct(rates, reach);
            pinned.Add(hit);
            if (pins.Count == MostPins || blocked.LongestCount() == 0)
            {
                break;
            }

            Tensor normal = ForEachWeight(hit, slopes, _groups?.Directions), column = Solve(normal);
            foreach (Tensor pin in pins)
            {
                column.AddProduct(pin, Dot(pin, normal), -1);
            }

            pins.Add(column.mul_(Dot(column, normal).rsqrt_().nan_to_num(0, 0, 0)));
            step.mul_(reach.neg_().Add(1)).AddProduct(column, Dot(step, normal).div_(Dot(column, normal)).nan_to_num(0, 0, 0), -1);
        }

        Tensor weights = _weights.PlusProduct(moved, _scales), one = ones_like(_weights);
        weights.FillWhere(ForEachWeight(pinned, one, _groups is null ? null : ones_like(_groups.Value.Directions)).IsNonZero().logical_or_((weights * _kinks).IsBelow(0)), 0);
        return [.. weights.split([.. _features.Select(features => features.size(1))], 1)
            .Select((own, index) => zeros_like(_parts[index].Weights).scatter_(1, _features[index], own))];
    }

    private static Tensor Head(Tensor values, long count) => values.narrow(1, 0, count);

    /// <summary>Spreads a value for each kink over the weights that it concerns, times a factor for each.</summary>
    private static Tensor ForEachWeight(Tensor byKink, Tensor singleFactors, Tensor? groupFactors)
    {
        if (groupFactors is null)
        {
            return byKink.view(singleFactors.shape) * singleFactors;
        }

        long singles = singleFactors.NumberOfElements, groups = groupFactors.size(1);
        Tensor result = Head(byKink, singles).view(singleFactors.shape) * singleFactors;
        Head(result, groups).AddProduct(groupFactors, byKink.narrow(1, singles, groups));
        return result;
    }

    private Tensor Solve(Tensor rightSide)
    {
        Tensor solution = _factor.CholeskySolve(rightSide.unsqueeze(2)).squeeze(2);
        if (_groups is not (Tensor norms, Tensor directions, Tensor schur))
        {
            return solution;
        }

        Tensor radial = (Head(solution, norms.size(1)) * directions).sum(0, keepdim: true), correction = zeros_like(rightSide);
        Head(correction, norms.size(1)).copy_(directions * schur.CholeskySolve(radial.unsqueeze(2)).squeeze(2));
        return solution.Add(_factor.CholeskySolve(correction.unsqueeze(2)).squeeze(2));
    }
}
