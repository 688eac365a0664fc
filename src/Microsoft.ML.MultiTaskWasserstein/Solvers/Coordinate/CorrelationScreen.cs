using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// Xᵀν without reading most of a large design. Along a path, ν stays close to the span of earlier dual points, whose
/// correlations are known. The remainder d outside that span moves a correlation by at most <c>‖x‖ ‖d‖</c>. A feature
/// that cannot violate its condition even so keeps its estimate, which the duality gap does not depend on. All others
/// are computed exactly.
/// </summary>
internal sealed class CorrelationScreen(Problem problem) : IDisposable
{
    private const int MostDirections = 24;

    /// <summary>A remainder smaller than this fraction of ν would give a direction made of rounding.</summary>
    private const double SmallestRemainder = 1e-5;

    // m row vectors that are orthonormal within each response, stacked along a first axis, and their correlations
    // [responses, m, features].
    private readonly Slot<Tensor> _directions = new();
    private readonly Slot<Tensor> _correlations = new();

    /// <param name="dual">ν.</param>
    /// <param name="matters">
    /// Given upper bounds on the gradients, which features must be exact: [responses or 1, features].
    /// </param>
    public Tensor Correlate(Tensor dual, Func<Tensor, Tensor> matters)
    {
        // An estimate reads one number for each direction, which must be far fewer than a column has.
        (IDesign design, RowLayout rows) = (problem.Design, problem.Rows);
        if (design.Entries < WorkCosts.Design.FitsInCache || design.EntriesInColumn() < 4 * MostDirections)
        {
            return design.Correlate(dual);
        }

        Tensor length = rows.Norms(dual);
        if (_directions.Value is not { } directions || _correlations.Value is not { } known)
        {
            return Restart(dual, design.Correlate(dual), length);
        }

        Tensor coordinates = rows.SumByResponse(directions * dual);
        Tensor estimate = coordinates.permute(1, 2, 0).contiguous().bmm(known).squeeze(1);
        Tensor remainder = dual - (directions * rows.PerRow(coordinates)).sum(dim: 0);
        Tensor distance = rows.Norms(remainder);
        Tensor needed = matters(
            problem.GradientSizes(estimate).AddProductInPlace(problem.SquaredNorms.sqrt(), distance.Plus(length, 1e-9))
        );
        int count = Math.Max(1, needed.MaxCountPerRow());

        // A full pass reads a shared design once for all responses, but each response picks its own columns out of it.
        if (
            WorkCosts.Design.PickedColumn * count * (needed.size(0) == 1 ? 1 : needed.size(0) / design.Matrices)
            < problem.Features
        )
        {
            Tensor features = needed.to_type(ScalarType.Float64).topk(count, 1, sorted: false).indexes;
            return estimate.scatter_(
                1,
                features.expand(problem.Responses, -1),
                design.Select(features).Correlate(dual)
            );
        }

        Tensor exact = design.Correlate(dual);
        if (directions.size(0) == MostDirections || distance.Plus(length, -SmallestRemainder).Smallest() <= 0)
        {
            return Restart(dual, exact, length);
        }

        _directions.Set(
            cat([directions, (remainder / rows.PerRow(distance)).unsqueeze(0)], 0).DetachFromDisposeScope()
        );
        _correlations.Set(cat([known, ((exact - estimate) / distance).unsqueeze(1)], 1).DetachFromDisposeScope());
        return exact;
    }

    public void Dispose()
    {
        _directions.Dispose();
        _correlations.Dispose();
    }

    private Tensor Restart(Tensor dual, Tensor exact, Tensor length)
    {
        _directions.Set((dual / problem.Rows.PerRow(length)).nan_to_num(0, 0, 0).unsqueeze(0).DetachFromDisposeScope());
        _correlations.Set((exact / length).nan_to_num(0, 0, 0).unsqueeze(1).DetachFromDisposeScope());
        return exact;
    }
}
