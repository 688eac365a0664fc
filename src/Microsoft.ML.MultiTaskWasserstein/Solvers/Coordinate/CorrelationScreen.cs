using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// Xᵀr without reading most of a large design. Along a path, r stays close to the span of earlier residuals, whose
/// correlations are known, and the remainder d moves a correlation by at most <c>‖x‖ ‖d‖</c>. A feature that cannot violate
/// its condition even so keeps its estimate, which the duality gap does not depend on. All others are computed exactly.
/// </summary>
internal sealed class CorrelationScreen(Problem problem) : IDisposable
{
    /// <summary>A design of fewer entries stays in the cache, where a full pass is as cheap.</summary>
    private const long LargeDesign = 1 << 21;

    private const int MostDirections = 24;

    /// <summary>A remainder smaller than this share of r would give a direction made of rounding.</summary>
    private const double SmallestRemainder = 1e-5;

    // Orthonormal directions [tasks, m, rows], and their correlations [tasks, m, features].
    private readonly Slot<Tensor> _directions = new();
    private readonly Slot<Tensor> _correlations = new();

    /// <param name="residuals">r.</param>
    /// <param name="matters">Given upper bounds on the pulls, which features must be exact: [1 or tasks, features].</param>
    public Tensor Correlate(Tensor residuals, Func<Tensor, Tensor> matters)
    {
        Design design = problem.Design;
        if (design.Columns.NumberOfElements < LargeDesign || problem.Rows < 4 * MostDirections)
        {
            return design.Correlate(residuals);
        }

        Tensor length = residuals.Norms(1);
        if (_directions.Value is not { } directions || _correlations.Value is not { } known)
        {
            return Restart(residuals, design.Correlate(residuals), length);
        }

        Tensor coordinates = residuals.unsqueeze(1).bmm(directions.transpose(1, 2));
        Tensor remainder = residuals - coordinates.bmm(directions).squeeze(1), estimate = coordinates.bmm(known).squeeze(1), distance = remainder.Norms(1);
        Tensor needed = matters(problem.Pull(estimate).AddProduct(problem.SquaredNorms.sqrt(), distance.Plus(length, 1e-9)));
        int count = Math.Max(1, needed.LongestCount());

        // Picking columns out costs several times more for each than reading them in order, for all tasks at once if they are shared.
        if (10L * count * (design.IsShared ? needed.size(0) : 1) < problem.Features)
        {
            Tensor features = needed.to_type(ScalarType.Float64).topk(count, 1, sorted: false).indexes;
            return estimate.scatter_(1, features.expand(problem.Tasks, -1), design.Select(features).Correlate(residuals));
        }

        Tensor exact = design.Correlate(residuals);
        if (directions.size(1) == MostDirections || distance.Plus(length, -SmallestRemainder).Smallest() <= 0)
        {
            return Restart(residuals, exact, length);
        }

        _directions.Set(cat([directions, (remainder / distance).unsqueeze(1)], 1).DetachFromDisposeScope());
        _correlations.Set(cat([known, ((exact - estimate) / distance).unsqueeze(1)], 1).DetachFromDisposeScope());
        return exact;
    }

    public void Dispose()
    {
        _directions.Dispose();
        _correlations.Dispose();
    }

    private Tensor Restart(Tensor residuals, Tensor exact, Tensor length)
    {
        _directions.Set((residuals / length).nan_to_num(0, 0, 0).unsqueeze(1).DetachFromDisposeScope());
        _correlations.Set((exact / length).nan_to_num(0, 0, 0).unsqueeze(1).DetachFromDisposeScope());
        return exact;
    }
}
