using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The features whose ℓ1 strength is 0. No shrinking makes a dual point feasible for them: it must be orthogonal to
/// their columns or, under non-negativity, at least not correlate positively with them.
/// </summary>
internal sealed class FreeFeatures : TensorOwner
{
    private const double Rounding = 1e-13;

    private readonly bool _nonNegative;
    private readonly Tensor _features;
    private readonly Tensor _isFree;
    private readonly Tensor _unitColumns;
    private readonly Slot<Tensor> _removed;
    private readonly Slot<Tensor> _basis;

    private FreeFeatures(Problem problem, Tensor isFree, int count)
    {
        _nonNegative = problem.NonNegative;
        _features = Keep(isFree.to_type(ScalarType.Float64).topk(count, 1).indexes);
        _isFree = Keep(isFree.gather(1, _features));
        Tensor inverseNorms = problem.SquaredNorms.gather(1, _features).rsqrt_().nan_to_num(0, 0, 0);
        _unitColumns = Keep(problem.Design.Select(_features).Columns.mul_(inverseNorms.unsqueeze(2)));
        (_removed, _basis) = (Own(new Slot<Tensor>()), Own(new Slot<Tensor>()));
    }

    /// <summary>Null if every feature is penalised.</summary>
    public static FreeFeatures? Find(Problem problem, Tensor strengths)
    {
        using var scope = NewDisposeScope();
        Tensor isFree = strengths.IsZero();
        int count = isFree.LongestCount();
        return count == 0 ? null : new(problem, isFree, count);
    }

    /// <summary>A projection of the dual point [tasks, rows] that is feasible for the free features.</summary>
    public Tensor Project(Tensor dual, Tensor weights)
    {
        Tensor removed = _nonNegative ? _isFree.logical_and(weights.gather(1, _features).IsAbove(0.0)) : _isFree;
        Tensor threshold = dual.Norms(1).Scale(Rounding), vector = dual.unsqueeze(2);
        while (true)
        {
            Tensor basis = BasisOf(removed), projected = vector - basis.transpose(1, 2).bmm(basis.bmm(vector));
            Tensor violated = _unitColumns.bmm(projected).squeeze(2).gt(threshold).logical_and_(_isFree).logical_and_(removed.logical_not());
            if (violated.LongestCount() == 0)
            {
                return projected.squeeze(2);
            }

            removed = removed.logical_or(violated);
        }
    }

    /// <summary>Orthonormal rows that span the chosen columns, and rows of zeros beyond their rank.</summary>
    private Tensor BasisOf(Tensor removed)
    {
        if (_removed.Value is not { } last || last.ne(removed).LongestCount() > 0)
        {
            (_, Tensor singularValues, Tensor directions) = linalg.svd(_unitColumns * removed.unsqueeze(2), fullMatrices: false);
            _basis.Set((directions * singularValues.IsAbove(1e-10).unsqueeze(2)).DetachFromDisposeScope());
            _removed.Set(removed.clone().DetachFromDisposeScope());
        }

        return _basis.Value!;
    }
}
