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
    // [responses, rows, unknowns], or null if the unknowns are the rows.
    private readonly Tensor? _basis;

    /// <param name="origins">[signs, all responses, k].</param>
    /// <param name="destinations">[barycenters, m].</param>
    /// <param name="softmax">See <see cref="PreconditionerPlan.Softmax"/>.</param>
    public TaskBlocks(PreconditionerPlan plan, TaskBatch batch, Tensor origins, Tensor destinations, Tensor softmax)
    {
        using var scope = NewDisposeScope();
        (Hessian hessian, DualPoint point, Batch) = (plan.Hessian, plan.Hessian.Point, batch);
        Problem problem = point.Function.Problem;
        ComputeContext compute = problem.Compute;
        Tensor taskDestinations = destinations.unsqueeze(1).expand(-1, problem.Peers, -1);

        // Picks features from each sign and response, and gives [the batch's responses, signs · picks, 1].
        Tensor ByTask(Tensor values, Tensor index) =>
            batch.TakeResponses(
                values
                    .gather(2, index)
                    .view(problem.Signs, problem.Responses, -1)
                    .transpose(0, 1)
                    .reshape(problem.Responses, -1, 1)
            );

        Tensor? roots = hessian.Loss.Roots is { } all
            ? batch.TakeRows(all.expand(problem.Rows.Shape)).unsqueeze(1)
            : null;
        Tensor? Whitened(Tensor? some) => roots is null ? some : some?.mul_(roots);
        Tensor columns = Whitened(
            problem
                .Design.Columns(origins.transpose(0, 1).reshape(problem.Responses, -1), batch)
                .div_(ByTask(point.Slack, origins))
        )!;
        (Tensor? perResponse, Tensor? common) = hessian.Loss.Columns(batch);
        (perResponse, common) = (Whitened(perResponse), Whitened(common));
        if (plan.UsesBasis(batch))
        {
            _basis =
                Keep(linalg.qr((perResponse is null ? columns : cat([columns, perResponse], 1)).transpose(1, 2)).Q);
            (columns, perResponse, common) = (columns.bmm(_basis), perResponse?.bmm(_basis), common?.bmm(_basis));
        }

        // The softmax weight of each origin at each destination, and each destination's mean column under those
        // weights.
        softmax = batch.TakeResponses(softmax, axis: 1);
        Tensor meanColumns = cat(
            [
                .. Enumerable
                    .Range(0, problem.Signs)
                    .Select(sign =>
                        compute.Product(
                            softmax.select(0, sign).transpose(1, 2),
                            columns.narrow(1, sign * plan.OriginCount, plan.OriginCount)
                        )
                    ),
            ],
            1
        );

        // Masses are floored so that their products stay clear of the slow subnormal range.
        static Tensor Root(Tensor masses) =>
            maximum(masses, masses.max().ClampMinInPlace(0).MultiplyInPlace(1e-40)).sqrt_();
        columns.mul_(Root(ByTask(hessian.Diagonal, origins)));
        meanColumns.mul_(Root(ByTask(point.Received, taskDestinations).MultiplyInPlace(hessian.Coupling)));
        Blocks = compute.Product(columns.transpose(1, 2), columns);

        // The subtraction below cancels, and its rounding must not make a block indefinite.
        Blocks.diagonal(0, 1, 2).MultiplyInPlace(1 + 1e-13).AddInPlace(1.0);
        foreach (
            (Tensor? further, double sign) in new[]
            {
                (meanColumns, -1),
                (Whitened(plan.SampledColumns(origins, batch)), 1),
                (perResponse, 1),
            }
        )
        {
            if (further is not null)
            {
                using Tensor products = compute.Product(further.transpose(1, 2), further);
                Blocks.AddInPlace(products, sign);
            }
        }

        meanColumns.mul_(Root(ByTask(hessian.GrowthWeights, taskDestinations)));
        Coupling = (common is null ? meanColumns : cat([meanColumns, common], 1)).transpose(1, 2);
        scope.MoveToOuter(Blocks, Coupling);
    }

    public TaskBatch Batch { get; }

    /// <summary>B, [responses, unknowns, unknowns]. It lives in the dispose scope that it was made in.</summary>
    public Tensor Blocks { get; }

    /// <summary>C, [responses, unknowns, ties]. It lives in the same scope.</summary>
    public Tensor Coupling { get; }

    /// <summary>[responses, rows, 1] to [responses, unknowns, 1].</summary>
    public Tensor ToBasis(Tensor rightSide) => _basis is null ? rightSide : _basis.transpose(1, 2).bmm(rightSide);

    /// <summary>
    /// The solution over the rows, from that over the unknowns. Outside the basis the Hessian is the identity.
    /// </summary>
    public Tensor FromBasis(Tensor solution, Tensor reducedRightSide, Tensor rightSide) =>
        _basis is null ? solution : _basis.bmm(solution - reducedRightSide).AddInPlace(rightSide);
}
