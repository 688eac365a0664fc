using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// The inverse of the <see cref="Hessian"/> on the origins and destinations of a <see cref="PreconditionerPlan"/>. That
/// matrix is <c>B + C Cᵀ</c>: B has one block for each task, and C, which ties the tasks, has one column for each
/// destination. Each group of peers has such a matrix to itself.
/// <para>
/// With fewer destinations than unknowns, the blocks are factorised one by one and C is added by Woodbury's identity.
/// Otherwise the whole matrix is factorised at once.
/// </para>
/// </summary>
internal sealed class Preconditioner : TensorOwner
{
    private readonly RowLayout _rows;
    private readonly int _groups;
    private readonly TaskBlocks[] _blocks;

    // For Woodbury's identity: each batch's Cholesky factors L, and its part of W = L⁻¹C as [groups, unknowns,
    // destinations].
    private readonly (Tensor Factors, Tensor Coupling)[]? _whitened;

    // The Cholesky factor of I + WᵀW, or else of the whole matrix.
    private readonly Tensor _factor;

    public Preconditioner(PreconditionerPlan plan)
    {
        using var scope = NewDisposeScope();
        _rows = plan.Hessian.Point.Function.Problem.Rows;
        _groups = plan.Hessian.Point.Function.Problem.PeerGroups;
        ComputeContext compute = _rows.Compute;
        Tensor origins = plan.Origins();
        Tensor destinations = plan.Destinations();
        Tensor softmax = plan.Softmax(origins, destinations);
        _blocks = [.. _rows.Batches.Select(batch => Own(new TaskBlocks(plan, batch, origins, destinations, softmax)))];

        long rank = _blocks[0].Coupling.size(2);
        long tasks = _rows.Responses / _groups;
        if (_blocks is [{ Blocks.shape: [_, long rows, _] } all] && rank >= tasks * rows)
        {
            Tensor stacked = all.Coupling.reshape(_groups, -1, rank);
            Tensor whole = compute.Product(stacked, stacked.transpose(1, 2));
            whole
                .view(_groups, tasks, rows, tasks, rows)
                .diagonal(0, 1, 3)
                .AddInPlace(all.Blocks.view(_groups, tasks, rows, rows).permute(0, 2, 3, 1));
            _factor = Keep(whole.RobustCholesky());
            return;
        }

        _whitened = Array.ConvertAll(_blocks, block =>
        {
            Tensor factors = Keep(block.Blocks.RobustCholesky());
            Tensor whitened = compute.ForEachMatrix(
                [factors, block.Coupling],
                (double)factors.NumberOfElements * rank,
                pair => linalg.solve_triangular(pair[0], pair[1], upper: false)
            );
            return (factors, Keep(whitened.reshape(_groups, -1, rank)));
        });
        Tensor capacitance =
            Sum(_whitened.Select(block => compute.Product(block.Coupling.transpose(1, 2), block.Coupling)));
        capacitance.diagonal(0, 1, 2).AddInPlace(1.0);
        _factor = Keep(capacitance.RobustCholesky());
    }

    /// <summary>From a row vector to a row vector, both in the loss's whitened coordinates.</summary>
    public Tensor Solve(Tensor rightSide)
    {
        using var scope = NewDisposeScope();
        Tensor[] given = Array.ConvertAll(_blocks, block => block.Batch.TakeRows(rightSide).unsqueeze(2));
        Tensor[] reduced = [.. _blocks.Select((block, index) => block.ToBasis(given[index]))];
        Tensor[] solutions = SolveReduced(reduced);
        return _rows
            .JoinRows([
                .. _blocks.Select((block, index) => block.FromBasis(solutions[index], reduced[index], given[index])),
            ])
            .MoveToOuterDisposeScope();
    }

    private static Tensor Sum(IEnumerable<Tensor> terms) => terms.Aggregate((sum, term) => sum.AddInPlace(term));

    /// <summary>Solves in the blocks' own coordinates, [responses, unknowns, 1] for each batch.</summary>
    private Tensor[] SolveReduced(Tensor[] rightSides)
    {
        if (_whitened is null)
        {
            return [_factor.CholeskySolve(rightSides[0].reshape(_groups, -1, 1)).reshape(rightSides[0].shape)];
        }

        // (B + CCᵀ)⁻¹ = L⁻ᵀ (I − W (I + WᵀW)⁻¹ Wᵀ) L⁻¹.
        Tensor[] halves =
        [
            .. _whitened.Select(
                (block, index) =>
                    linalg.solve_triangular(block.Factors, rightSides[index], upper: false).reshape(_groups, 1, -1)
            ),
        ];
        Tensor byDestination = _factor
            .CholeskySolve(
                Sum(_whitened.Select((block, index) => _rows.Compute.Product(halves[index], block.Coupling)))
                    .transpose(1, 2)
            )
            .transpose(1, 2);
        return
        [
            .. _whitened.Select(
                (block, index) =>
                    linalg.solve_triangular(
                        block.Factors.transpose(1, 2),
                        halves[index]
                            .sub_(_rows.Compute.Product(byDestination, block.Coupling.transpose(1, 2)))
                            .reshape(rightSides[index].shape),
                        upper: true
                    )
            ),
        ];
    }
}
