using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static System.FormattableString;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses.Background;

/// <summary>
/// The blurred rows of a problem, turned so that their columns Z are orthogonal over all rows. There are no more of
/// them than rows or features, whichever are fewer. A ridge on Z's coefficients is the same as one on the blurred
/// features.
/// </summary>
internal sealed class BackgroundBasis : TensorOwner
{
    /// <summary>A direction with less than this fraction of the largest one's variance is rounding.</summary>
    private const double Negligible = 1e-13;

    /// <summary>Where nothing is blurred, wide rows are made dense only this many values at a time.</summary>
    private const int EntriesAtOnce = 1 << 22;

    private readonly Problem _problem;
    private readonly IDesign _design;
    private readonly Blur? _blur;

    // Z, stacked.
    private readonly Tensor _columns;

    // The way back from coefficients: to the blurred features [size, features], or to dual coefficients of the rows
    // [size, rows].
    private readonly Tensor _loadings;
    private readonly bool _usesDualCoefficients;

    private BackgroundBasis(Problem problem, BlurWidths? smoothing)
    {
        using var scope = NewDisposeScope();
        _problem = problem;
        _design = problem.Missing?.Complete ?? problem.Design;
        double size = Math.Min(StoredRows, problem.Features);
        double dense = smoothing is not null || size == problem.Features ? problem.Features : size;
        problem.Compute.CheckBytes(
            sizeof(double) * ((3 * dense * StoredRows) + (3 * problem.Responses * size * size)),
            Invariant($"A background on {StoredRows} rows of {problem.Features} features"),
            "Train on fewer rows or features, or set FitBackground to false."
        );
        _blur = smoothing is not null ? Own(new Blur(problem.Geometry!, smoothing, problem.Compute)) : null;
        _usesDualCoefficients = StoredRows < problem.Features;

        Tensor columns;
        if (_usesDualCoefficients)
        {
            Tensor kernel = problem.Compute.Zeros(StoredRows, StoredRows);
            ForEachRun((_, run) => kernel.addmm_(run.t(), run, 1, 1));
            (Tensor variances, Tensor directions) = linalg.eigh(kernel, 'L');
            int count = Math.Max(1, variances.IsAbove(Negligible * variances.Largest()).MaxCountPerRow());
            Tensor deviations = variances.narrow(0, StoredRows - count, count).ClampMin(1e-300).sqrt_().unsqueeze(1);
            Tensor kept = directions.narrow(1, StoredRows - count, count).t();
            (columns, _loadings) = ((kept * deviations).contiguous(), Keep(kept / deviations));
        }
        else
        {
            Tensor all = Blurred(_design);
            _loadings = Keep(linalg.eigh(all.mm(all.t()), 'L').Item2.t().contiguous());
            columns = _loadings.mm(all);
        }

        Variances = Keep(columns.Norms(1).Squared().view(1, -1));
        _columns = Keep(columns.contiguous());
    }

    /// <summary>Whether all responses have one Z, so that its columns are orthogonal within each.</summary>
    public bool IsOrthogonal => _design.Matrices == 1;

    /// <summary>The squared lengths of Z's columns over all stored rows, [1, size].</summary>
    public Tensor Variances { get; }

    public int Size => (int)_loadings.size(0);

    private int StoredRows => _design.DistinctRows();

    /// <summary>The basis at a smoothing, for the caller to dispose. A problem keeps its last one.</summary>
    public static BackgroundBasis Of(Problem problem, BlurWidths? smoothing) =>
        problem.Cached(ValueTuple.Create(smoothing), () => new BackgroundBasis(problem, smoothing));

    /// <summary>
    /// Z, and after it the biases' column if that is asked for. It lives in the present dispose scope.
    /// </summary>
    public IDesign Design(bool withBias = false)
    {
        Tensor Ones() =>
            (_problem.Missing?.CompleteRoots ?? _problem.Examples!.Roots).view(1, -1).narrow(1, 0, StoredRows);

        IDesign design = new DenseDesign(withBias ? cat([_columns, Ones()], 0) : _columns, _problem.Rows);
        return _problem.Missing?.RemoveFrom(design) ?? design;
    }

    /// <summary>
    /// The weights [responses, features] that score any row as these coefficients [responses, size] do.
    /// </summary>
    public Tensor ToWeights(Tensor coefficients)
    {
        Tensor combined = coefficients.mm(_loadings).t();
        Tensor blurred = combined;
        if (_usesDualCoefficients)
        {
            blurred = _problem.Compute.Empty(_problem.Features, _problem.Responses);
            ForEachRun((first, run) => blurred.narrow(0, first, run.size(0)).copy_(run.mm(combined)));
        }

        return (_blur?.Apply(blurred, transposed: true) ?? blurred).t();
    }

    private Tensor Blurred(IDesign design) => _blur?.Apply(design.Stacked()) ?? design.Stacked();

    /// <summary>
    /// Visits runs of the blurred features, each as its first feature and a matrix [features, stored rows].
    /// </summary>
    private void ForEachRun(Action<int, Tensor> visit)
    {
        int features = _problem.Features;
        int length = _blur is null ? Math.Max(1, EntriesAtOnce / StoredRows) : features;
        for (int first = 0; first < features; first += length)
        {
            using var scope = NewDisposeScope();
            IEnumerable<int> run = Enumerable.Range(first, Math.Min(length, features - first));
            visit(
                first,
                Blurred(
                    length >= features
                        ? _design
                        : _design.Select(_problem.Compute.UploadIndices(run).unsqueeze(0))
                )
            );
        }
    }
}
