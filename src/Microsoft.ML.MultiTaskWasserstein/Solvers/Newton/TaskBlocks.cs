using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// One batch of tasks' part of a <see cref="Preconditioner"/>, in the coordinates where the loss's diagonal is 1. A
/// task's unknowns are its rows or, where there are far fewer columns than that, coordinates in an orthonormal basis of
/// them.
/// </summary>
internal sealed class TaskBlocks : TensorOwner
{
    // [tasks, rows, unknowns], or null if the unknowns are the rows.
    private readonly Tensor? _basis;

    /// <param name="plan">The plan.</param>
    /// <param name="batch">The tasks.</param>
    /// <param name="sources">[signs, all tasks, k].</param>
    /// <param name="targets">[signs, m].</param>
    public TaskBlocks(PreconditionerPlan plan, TaskBatch batch, Tensor sources, Tensor targets)
    {
        (Hessian hessian, DualPoint point, Batch) = (plan.Hessian, plan.Hessian.Point, batch);
        Problem problem = point.Function.Problem;
        ComputeContext compute = problem.Compute;
        Tensor taskTargets = targets.unsqueeze(1).expand(-1, problem.Tasks, -1);

        // Picks from [signs, all tasks, features], and gives [the batch's tasks, signs · picks, 1].
        Tensor ByTask(Tensor values, Tensor index) =>
            batch.TakeTasks(values.gather(2, index).transpose(0, 1).reshape(problem.Tasks, -1, 1));

        Tensor? roots = hessian.Loss.Roots is { } all
            ? batch.TakeRows(all.expand(problem.Rows.Shape)).unsqueeze(1)
            : null;
        Tensor? Whitened(Tensor? some) => roots is null ? some : some?.mul_(roots);
        Tensor columns = Whitened(
            problem
                .Design.Columns(sources.transpose(0, 1).reshape(problem.Tasks, -1), batch)
                .div_(ByTask(point.Slack, sources))
        )!;
        (Tensor? own, Tensor? common) = hessian.Loss.Columns(batch);
        (own, common) = (Whitened(own), Whitened(common));
        if (plan.UsesBasis(batch))
        {
            _basis = Keep(linalg.qr((own is null ? columns : cat([columns, own], 1)).transpose(1, 2)).Q);
            (columns, own, common) = (columns.bmm(_basis), own?.bmm(_basis), common?.bmm(_basis));
        }

        // Each source's share of each target, and for each target the mean of its sources' columns under those shares.
        Tensor shares = batch.TakeTasks(plan.Shares(sources, targets), axis: 1);
        Tensor meanColumns = cat(
            [
                .. Enumerable
                    .Range(0, problem.Signs)
                    .Select(sign =>
                        compute.Product(
                            shares.select(0, sign).transpose(1, 2),
                            columns.narrow(1, sign * plan.SourceCount, plan.SourceCount)
                        )
                    ),
            ],
            1
        );

        // Masses are floored so that their products stay clear of the slow subnormal range.
        static Tensor Root(Tensor masses) =>
            maximum(masses, masses.max().ClampMinInPlace(0).MultiplyInPlace(1e-40)).sqrt_();
        columns.mul_(Root(ByTask(hessian.Diagonal, sources)));
        meanColumns.mul_(Root(ByTask(point.Received, taskTargets).MultiplyInPlace(hessian.Coupling)));
        Blocks = compute.Product(columns.transpose(1, 2), columns);

        // The subtraction below cancels, and its rounding must not make a block indefinite.
        Blocks.diagonal(0, 1, 2).MultiplyInPlace(1 + 1e-13).AddInPlace(1.0);
        Blocks.sub_(compute.Product(meanColumns.transpose(1, 2), meanColumns));
        foreach (Tensor further in new[] { Whitened(plan.SampledColumns(sources, batch)), own }.OfType<Tensor>())
        {
            Blocks.AddInPlace(compute.Product(further.transpose(1, 2), further));
        }

        meanColumns.mul_(Root(ByTask(hessian.GrowthWeights, taskTargets)));
        Coupling = (common is null ? meanColumns : cat([meanColumns, common], 1)).transpose(1, 2);
    }

    public TaskBatch Batch { get; }

    /// <summary>B, [tasks, unknowns, unknowns]. It lives in the dispose scope that it was made in.</summary>
    public Tensor Blocks { get; }

    /// <summary>C, [tasks, unknowns, ties]. It lives in the same scope.</summary>
    public Tensor Coupling { get; }

    /// <summary>[tasks, rows, 1] to [tasks, unknowns, 1].</summary>
    public Tensor ToBasis(Tensor rightSide) => _basis is null ? rightSide : _basis.transpose(1, 2).bmm(rightSide);

    /// <summary>
    /// The solution over the rows, from that over the unknowns. Outside the basis the Hessian is the identity.
    /// </summary>
    public Tensor FromBasis(Tensor solution, Tensor reducedRightSide, Tensor rightSide) =>
        _basis is null ? solution : _basis.bmm(solution - reducedRightSide).AddInPlace(rightSide);
}
