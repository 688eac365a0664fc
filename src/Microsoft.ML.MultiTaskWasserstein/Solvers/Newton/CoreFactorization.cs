using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The inverse of the Hessian of a <see cref="HeavyCore"/>. That Hessian is one block for each task plus a term
/// <c>C Cᵀ</c> with a column for each target, and each part is factorised in the smaller of its two spaces.
/// </summary>
internal sealed class CoreFactorization : TensorOwner
{
    private readonly Tensor _noise;

    // [tasks, rows, sources]: an orthonormal basis of the sources' columns, where those are far fewer than the rows.
    private readonly Tensor? _basis;

    // Either the blocks' Cholesky factors L and W = L⁻¹C, with the factor of I + WᵀW, or the factor of the whole matrix alone.
    private readonly Tensor? _blockFactors;
    private readonly Tensor? _whitenedCoupling;
    private readonly Tensor _factor;

    public CoreFactorization(HeavyCore core)
    {
        using var scope = NewDisposeScope();
        Curvature curvature = core.Curvature;
        DualPoint point = curvature.Point;
        Problem problem = point.Dual.Problem;
        ComputeContext compute = problem.Compute;
        long tasks = problem.Tasks, signs = point.Slack.size(0);
        _noise = Keep(point.Dual.Noise.clone());

        Tensor sources = core.Sources(), targets = core.Targets(), taskTargets = targets.unsqueeze(1).expand(-1, tasks, -1);
        static Tensor ByTask(Tensor values, Tensor index) => values.gather(2, index).transpose(0, 1).reshape(values.size(1), -1, 1);

        Tensor columns = problem.Design.Select(sources.transpose(0, 1).reshape(tasks, -1)).Columns.div_(ByTask(point.Slack, sources));
        if (core.UsesBasis)
        {
            (Tensor basis, Tensor coordinates) = linalg.qr(columns.transpose(1, 2));
            (_basis, columns) = (Keep(basis), coordinates.transpose(1, 2).contiguous());
        }

        long rows = columns.size(2);
        Tensor shares = point.Dual.Kernel.Exponents(sources, targets)
            .Add(point.LogScalings.gather(2, sources).unsqueeze(3))
            .sub_(point.LogSums.gather(2, taskTargets).unsqueeze(2))
            .RaiseTo(-60).LowerTo(0).exp_();
        Tensor moved = cat(
            [.. Enumerable.Range(0, (int)signs).Select(sign =>
                compute.Product(shares.select(0, sign).transpose(1, 2), columns.narrow(1, sign * core.SourceCount, core.SourceCount)))], 1);

        // Masses are floored so that their products stay clear of the slow subnormal range.
        static Tensor Root(Tensor masses) => masses.RaiseTo(1e-40 * Math.Max(masses.Largest(), 0)).sqrt_();
        columns.mul_(Root(ByTask(curvature.Diagonal, sources)));
        moved.mul_(Root(ByTask(point.Received, taskTargets).Scale(curvature.Coupling)));
        Tensor blocks = compute.Product(columns.transpose(1, 2), columns);

        // The subtraction below cancels, and its rounding must not make a block indefinite.
        blocks.diagonal(0, 1, 2).Scale(1 + 1e-13).Add(_noise);
        blocks.sub_(compute.Product(moved.transpose(1, 2), moved));
        if (core.SampleCount > 0)
        {
            Tensor sampled = core.SampledColumns(sources);
            blocks.Add(compute.Product(sampled.transpose(1, 2), sampled));
        }

        Tensor coupling = moved.mul_(Root(ByTask(curvature.GrowthWeights, taskTargets))).transpose(1, 2);

        long rank = coupling.size(2);
        Tensor matrix;
        if (rank < tasks * rows)
        {
            _blockFactors = Keep(Cholesky(blocks));
            _whitenedCoupling = Keep(linalg.solve_triangular(_blockFactors, coupling, upper: false).reshape(1, -1, rank));
            matrix = compute.Product(_whitenedCoupling.transpose(1, 2), _whitenedCoupling);
            matrix.diagonal(0, 1, 2).Add(1.0);
        }
        else
        {
            Tensor stacked = coupling.reshape(1, -1, rank);
            matrix = compute.Product(stacked, stacked.transpose(1, 2));
            matrix.view(tasks, rows, tasks, rows).diagonal(0, 0, 2).Add(blocks.permute(1, 2, 0));
        }

        _factor = Keep(Cholesky(matrix));
    }

    /// <summary>[tasks, rows] to [tasks, rows].</summary>
    public Tensor Solve(Tensor rightSide)
    {
        using var scope = NewDisposeScope();
        Tensor given = rightSide.unsqueeze(2), inCore = _basis is null ? given : _basis.transpose(1, 2).bmm(given);
        Tensor solution;
        if (_blockFactors is null || _whitenedCoupling is null)
        {
            solution = _factor.CholeskySolve(inCore.reshape(1, -1, 1)).view(inCore.shape);
        }
        else
        {
            Tensor whitened = linalg.solve_triangular(_blockFactors, inCore, upper: false).reshape(1, 1, -1);
            Tensor weights = _factor.CholeskySolve(whitened.bmm(_whitenedCoupling).transpose(1, 2));
            whitened.sub_(weights.transpose(1, 2).bmm(_whitenedCoupling.transpose(1, 2)));
            solution = linalg.solve_triangular(_blockFactors.transpose(1, 2), whitened.view(inCore.shape), upper: true);
        }

        if (_basis is not null)
        {
            // Outside the basis the Hessian is σI.
            Tensor noise = _noise.unsqueeze(2);
            solution = _basis.bmm(solution - (inCore / noise)).Add(given / noise);
        }

        return solution.squeeze(2).MoveToOuterDisposeScope();
    }

    /// <summary>Where rounding has made a matrix indefinite, a heavier diagonal costs only some conjugate gradient steps.</summary>
    private static Tensor Cholesky(Tensor matrices)
    {
        for (double inflation = 1e-12; ; inflation *= 100)
        {
            (Tensor factors, Tensor failures) = linalg.cholesky_ex(matrices);
            if (failures.IsNonZero().LongestCount() == 0 || inflation > 1)
            {
                return factors;
            }

            Tensor diagonal = matrices.diagonal(0, 1, 2);
            diagonal.Add(diagonal.abs().amax([1], keepdim: true), inflation);
        }
    }
}
