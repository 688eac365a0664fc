using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using static System.FormattableString;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// The features that carry no penalty. No shrinking makes a dual point feasible for them: it must be orthogonal to
/// their columns or, under non-negativity, at least not correlate positively with them.
/// </summary>
internal sealed class FreeFeatures : TensorOwner
{
    private const double Rounding = 1e-13;

    private readonly Problem _problem;
    private readonly Projector[] _projectors;

    // Both are [responses, k]. A response with fewer than k free features fills its list up with others.
    private readonly Tensor _features;
    private readonly Tensor _isFree;

    private FreeFeatures(Problem problem, Tensor isFree, int count)
    {
        _problem = problem;
        _features = Keep(isFree.to_type(ScalarType.Float64).topk(count, 1).indexes);
        _isFree = Keep(isFree.gather(1, _features));
        Tensor inverseNorms = problem.SquaredNorms.gather(1, _features).rsqrt_().nan_to_num(0, 0, 0).unsqueeze(2);
        _projectors =
        [
            .. problem.Rows.Batches.Select(batch =>
                Own(new Projector(problem.Design.Columns(_features, batch).mul_(batch.TakeResponses(inverseNorms))))
            ),
        ];
    }

    /// <summary>Null if every feature is penalised.</summary>
    public static FreeFeatures? Find(Problem problem, INormPenalty penalty)
    {
        using var scope = NewDisposeScope();
        if (penalty.Unpenalized?.expand(problem.Responses, problem.Features) is not { } isFree)
        {
            return null;
        }

        int count = isFree.MaxCountPerRow();
        problem.Compute.CheckBytes(
            3.0 * sizeof(double) * count * problem.Rows.Total,
            Invariant($"Fitting {count} features with no penalty, whose columns are held densely,"),
            "Give them a penalty above 0."
        );
        return new(problem, isFree, count);
    }

    /// <summary>A projection of a dual point that is feasible for the free features.</summary>
    public Tensor Project(Tensor dual, Tensor weights)
    {
        Tensor isActive = _problem.NonNegative
            ? _isFree.logical_and(weights.gather(1, _features).IsAbove(0.0))
            : _isFree;
        return _problem.Rows.JoinRows([
            .. _problem.Rows.Batches.Zip(_projectors, (batch, projector) =>
                projector.Project(batch.TakeRows(dual), batch.TakeResponses(_isFree), batch.TakeResponses(isActive))
            ),
        ]);
    }

    /// <summary>The projection for one batch of responses, which keeps its last basis.</summary>
    private sealed class Projector : TensorOwner
    {
        private readonly Tensor _unitColumns;
        private readonly Slot<Tensor> _removed;
        private readonly Slot<Tensor> _basis;

        /// <param name="unitColumns">[responses, k, rows].</param>
        public Projector(Tensor unitColumns) =>
            (_unitColumns, _removed, _basis) = (Keep(unitColumns), Own(new Slot<Tensor>()), Own(new Slot<Tensor>()));

        /// <summary>
        /// Removes the span of some columns, and of further free ones for as long as any correlates positively.
        /// </summary>
        public Tensor Project(Tensor dual, Tensor isFree, Tensor removed)
        {
            Tensor threshold = dual.Norms(1).MultiplyInPlace(Rounding);
            Tensor vector = dual.unsqueeze(2);
            while (true)
            {
                Tensor basis = BasisOf(removed);
                Tensor projected = vector - basis.transpose(1, 2).bmm(basis.bmm(vector));
                Tensor violated = _unitColumns
                    .bmm(projected)
                    .squeeze(2)
                    .gt(threshold)
                    .logical_and_(isFree)
                    .logical_and_(removed.logical_not());
                if (violated.MaxCountPerRow() == 0)
                {
                    return projected.squeeze(2);
                }

                removed = removed.logical_or(violated);
            }
        }

        /// <summary>Orthonormal vectors that span the chosen columns, and vectors of zeros beyond their rank.</summary>
        private Tensor BasisOf(Tensor removed)
        {
            if (_removed.Value is not { } last || last.ne(removed).MaxCountPerRow() > 0)
            {
                (_, Tensor singularValues, Tensor directions) = linalg.svd(
                    _unitColumns * removed.unsqueeze(2),
                    fullMatrices: false
                );
                _basis.Set((directions * singularValues.IsAbove(1e-10).unsqueeze(2)).DetachFromDisposeScope());
                _removed.Set(removed.clone().DetachFromDisposeScope());
            }

            return _basis.Value!;
        }
    }
}
