using Microsoft.ML.MultiTaskWasserstein.Common;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Datasets;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Losses.Background;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// Finds the best background for a squared loss with no folds at all: a <see cref="RidgeSpectrum"/> gives the leave-one-out
/// errors and the evidence of every strength at once.
/// </summary>
internal sealed class BackgroundTuner
{
    /// <summary>How many features each of the blurs that are tried covers.</summary>
    private static readonly double[] BlurSizes = [3, 8, 20];

    /// <summary>Tuning looks at no more rows of a task than these, without pooling and with it.</summary>
    private const int MostRows = 2000;
    private const int MostPooledRows = 256;

    private readonly Folds _folds;
    private readonly ModelSpecification _model;
    private readonly ComputeContext _compute;
    private readonly CancellationToken _cancellation;
    private readonly bool _pools;
    private readonly double _storedRows;

    public BackgroundTuner(Folds folds, ModelSpecification model, bool tasksShareALabel, ComputeContext compute, CancellationToken cancellation)
    {
        (_folds, _model, _compute, _cancellation, Dataset data) = (folds, model, compute, cancellation, folds.Data);
        bool isShared = data.HasSharedDesign();
        _pools = data.Tasks.Length > 1 && (tasksShareALabel || !isShared);
        _storedRows = data.Tasks.Take(isShared ? 1 : data.Tasks.Length).Sum(task => task.Rows.Length);
        double size = Math.Min(_storedRows, data.FeatureCount), cubes = WorkCosts.Search.Eigendecomposition + (_pools ? 2.0 * data.Tasks.Length : 0);
        IsAffordable = (4 * _storedRows * data.FeatureCount * size) + (cubes * Math.Pow(size, 3)) < WorkCosts.Search.DearestBackground;
        IsSmall = _storedRows * size * data.Tasks.Length < WorkCosts.Search.SmallBackground;
    }

    /// <summary>Whether a background is cheap enough to be tried unasked.</summary>
    public bool IsAffordable { get; }

    /// <summary>Whether it is cheap enough for a log-loss to be tried at several strengths.</summary>
    public bool IsSmall { get; }

    /// <summary>A context with its best background, and the mean squared length of the rows as that background sees them.</summary>
    public (MultiTaskPenalties Setting, double Length) Tune(MultiTaskPenalties context)
    {
        double share = Math.Min(1, (double)(_pools ? MostPooledRows : MostRows) / _folds.Data.Tasks.Max(task => task.Rows.Length));
        Dataset sample = _folds.Sample(share);
        using var prepared = new PreparedProblem(sample, _model.PreparationFor(context) with { KeepsRows = true, SharesCenter = _pools }, _compute, _model.Geometry);
        double[] smoothings = Smoothings();
        Trial best = _pools ? TunePooled(prepared.Problem, smoothings) : smoothings.Select(smoothing => TuneApart(prepared, sample, smoothing)).MaxBy(trial => trial.Merit)!;

        // The same prior weighs less against a mean over more rows.
        return (best.Setting.WithBackgroundTimes(share).Or(context), best.Length);
    }

    private static double LengthOf(Problem problem, BackgroundBasis basis) =>
        basis.Variances.Total() / (problem.Design.IsShared ? 1 : problem.Tasks) is > 0 and var length ? length : 1;

    private double[] Smoothings() => _model.Geometry is { } costs && Blur.Work(costs) * Math.Max(_storedRows, 1000) < WorkCosts.Search.DearestBackground
        ? [0, .. BlurSizes.Where(size => size <= costs.Count / 4.0).Select(costs.EntropyCovering).Distinct()]
        : [0];

    /// <summary>Tasks that share their rows, each with its own part alone. A classifier goes by its left-out log-loss.</summary>
    private Trial TuneApart(PreparedProblem prepared, Dataset sample, double smoothing)
    {
        using var scope = NewDisposeScope();
        Problem problem = prepared.Problem;
        using BackgroundBasis basis = BackgroundBasis.Of(problem, smoothing);
        var spectrum = RidgeSpectrum.Apart(problem, basis);
        double Merit(double strength)
        {
            using var inner = NewDisposeScope();
            _cancellation.ThrowIfCancellationRequested();
            (Tensor leftOut, double merit) = spectrum.At(strength);
            if (_model.Labels == LabelKind.Number || !double.IsFinite(merit))
            {
                return merit;
            }

            Tensor scores = problem.Examples!.Labels.PlusProduct(leftOut, problem.Examples.Roots.reciprocal(), -1).AddInPlace(-0.5);
            var classes = new ClassScores(_model.Labels, [(sample, [.. scores.Download().Chunk(problem.Rows.Counts[0])])]);
            double loss = 0;
            classes.VisitLosses(classes.BestScale(), (_, term) => loss += term);
            return -loss;
        }

        double length = LengthOf(problem, basis);
        (double strength, double best) = spectrum.Strengths(length, perDecade: _model.Labels == LabelKind.Number ? 3 : 2).Select(own => (own, Merit: Merit(own))).MaxBy(pair => pair.Merit);
        return new(new() { BackgroundRegularization = strength, BackgroundSmoothing = smoothing > 0 ? smoothing : null }, length, best);
    }

    /// <summary>Improves in turn the biases' strength, the own parts' and the smoothing. The common part's is always at its best.</summary>
    private Trial TunePooled(Problem problem, double[] smoothings)
    {
        // The strengths are powers of ten, the own parts' in units of the rows' mean squared length.
        var tried = new Dictionary<(double Smoothing, double Own, double Bias), Trial>();
        Trial At((double Smoothing, double Own, double Bias) point)
        {
            if (!tried.TryGetValue(point, out Trial? trial))
            {
                tried[point] = trial = TunePooledAt(problem, point.Smoothing, Math.Pow(10, point.Own), Math.Pow(10, point.Bias));
            }

            return trial;
        }

        (double Smoothing, double Own, double Bias) best = (0, 0, -1);
        void Improve(IEnumerable<(double, double, double)> points) => best = points.Prepend(best).ToArray().MaxBy(point => At(point).Merit);
        double[] biasSteps = _model.Rows.FitIntercept ? [0.5, -0.5] : [];
        Improve(biasSteps.Length == 0 ? [] : ((double[])[2, 1, 0, -2, -3, -5, -8]).Select(bias => best with { Bias = bias }));
        Improve(((double[])[3, 2, 1, -1, -2, -3, -5, -7, -10]).Select(own => best with { Own = own }));
        Improve(smoothings.Select(smoothing => best with { Smoothing = smoothing }));
        for (int round = 0; round < 3; round++)
        {
            Improve(biasSteps.Select(step => best with { Bias = best.Bias + step }));
            Improve([best with { Own = best.Own + 0.5 }, best with { Own = best.Own - 0.5 }]);
        }

        return At(best);
    }

    private Trial TunePooledAt(Problem problem, double smoothing, double own, double bias)
    {
        using var scope = NewDisposeScope();
        _cancellation.ThrowIfCancellationRequested();
        using BackgroundBasis basis = BackgroundBasis.Of(problem, smoothing);
        double length = LengthOf(problem, basis);
        var spectrum = RidgeSpectrum.Pooled(problem, basis, own * length, bias);
        (double common, double merit) = spectrum.Strengths(length * problem.Tasks, perDecade: 2).Select(strength => (strength, spectrum.At(strength).Merit)).MaxBy(pair => pair.Merit);
        return new(
            new() { BackgroundRegularization = own * length, BackgroundSmoothing = smoothing > 0 ? smoothing : null, CommonBackgroundRegularization = common, BiasRegularization = bias },
            length,
            merit);
    }

    private sealed record Trial(MultiTaskPenalties Setting, double Length, double Merit);
}
