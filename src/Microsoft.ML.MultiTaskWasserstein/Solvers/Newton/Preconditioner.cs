using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// The inverse of the <see cref="Hessian"/> on the sources and targets of a <see cref="PreconditionerPlan"/>. That
/// matrix is <c>B + C Cᵀ</c>: B has one block for each task, and C, which ties the tasks, has one column for each
/// target.
/// <para>
/// With fewer targets than unknowns, the blocks are factorised one by one and C is added by Woodbury's identity.
/// Otherwise the whole matrix is factorised at once.
/// </para>
/// </summary>
internal sealed class Preconditioner : TensorOwner
{
    private readonly RowLayout _rows;
    private readonly TaskBlocks[] _blocks;

    // For Woodbury's identity: each batch's Cholesky factors L, and its part of W = L⁻¹C as [1, unknowns, targets].
    private readonly (Tensor Factors, Tensor Coupling)[]? _whitened;

    // The Cholesky factor of I + WᵀW, or else of the whole matrix.
    private readonly Tensor _factor;

    public Preconditioner(PreconditionerPlan plan)
    {
        using var scope = NewDisposeScope();
        _rows = plan.Hessian.Point.Function.Problem.Rows;
        ComputeContext compute = _rows.Compute;
        Tensor sources = plan.Sources();
        Tensor targets = plan.Targets();
        _blocks = [.. _rows.Batches.Select(batch => Own(new TaskBlocks(plan, batch, sources, targets)))];

        long rank = _blocks[0].Coupling.size(2);
        if (_blocks is [{ Blocks.shape: [long tasks, long rows, _] } all] && rank >= tasks * rows)
        {
            Tensor stacked = all.Coupling.reshape(1, -1, rank);
            Tensor whole = compute.Product(stacked, stacked.transpose(1, 2));
            whole.view(tasks, rows, tasks, rows).diagonal(0, 0, 2).AddInPlace(all.Blocks.permute(1, 2, 0));
            _factor = Keep(whole.RobustCholesky());
            return;
        }

        _whitened = Array.ConvertAll(_blocks, own =>
        {
            Tensor factors = Keep(own.Blocks.RobustCholesky());
            Tensor whitened = compute.ForEachMatrix(
                factors,
                own.Coupling,
                (double)factors.NumberOfElements * rank,
                (lower, coupling) => linalg.solve_triangular(lower, coupling, upper: false)
            );
            return (factors, Keep(whitened.reshape(1, -1, rank)));
        });
        Tensor capacitance = Sum(_whitened.Select(own => compute.Product(own.Coupling.transpose(1, 2), own.Coupling)));
        capacitance.diagonal(0, 1, 2).AddInPlace(1.0);
        _factor = Keep(capacitance.RobustCholesky());
    }

    /// <summary>From a row vector to a row vector, both in the loss's whitened coordinates.</summary>
    public Tensor Solve(Tensor rightSide)
    {
        using var scope = NewDisposeScope();
        Tensor[] given = Array.ConvertAll(_blocks, own => own.Batch.TakeRows(rightSide).unsqueeze(2));
        Tensor[] reduced = [.. _blocks.Select((own, index) => own.ToBasis(given[index]))];
        Tensor[] solutions = SolveReduced(reduced);
        return _rows
            .JoinRows([
                .. _blocks.Select((own, index) => own.FromBasis(solutions[index], reduced[index], given[index])),
            ])
            .MoveToOuterDisposeScope();
    }

    private static Tensor Sum(IEnumerable<Tensor> terms) => terms.Aggregate((sum, term) => sum.AddInPlace(term));

    /// <summary>Solves in the blocks' own coordinates, [tasks, unknowns, 1] for each batch.</summary>
    private Tensor[] SolveReduced(Tensor[] rightSides)
    {
        if (_whitened is null)
        {
            return [_factor.CholeskySolve(rightSides[0].reshape(1, -1, 1)).view(rightSides[0].shape)];
        }

        // (B + CCᵀ)⁻¹ = L⁻ᵀ (I − W (I + WᵀW)⁻¹ Wᵀ) L⁻¹.
        Tensor[] halves =
        [
            .. _whitened.Select(
                (own, index) => linalg.solve_triangular(own.Factors, rightSides[index], upper: false).reshape(1, 1, -1)
            ),
        ];
        Tensor byTarget = _factor
            .CholeskySolve(
                Sum(_whitened.Select((own, index) => _rows.Compute.Product(halves[index], own.Coupling)))
                    .transpose(1, 2)
            )
            .transpose(1, 2);
        return
        [
            .. _whitened.Select(
                (own, index) =>
                    linalg.solve_triangular(
                        own.Factors.transpose(1, 2),
                        halves[index]
                            .sub_(_rows.Compute.Product(byTarget, own.Coupling.transpose(1, 2)))
                            .view(rightSides[index].shape),
                        upper: true
                    )
            ),
        ];
    }
}
