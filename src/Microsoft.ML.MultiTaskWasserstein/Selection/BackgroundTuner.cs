using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Losses.Background;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// Finds the best background for a squared loss with no folds at all: a <see cref="RidgeSpectrum"/> gives the
/// leave-one-out errors and the evidence of every strength at once.
/// </summary>
internal sealed class BackgroundTuner
{
    /// <summary>How many features each of the blurs that are tried covers.</summary>
    private static readonly double[] BlurSizes = [3, 8, 20];

    /// <summary>A baseline covers this many times the features of the blur that it is taken off.</summary>
    private const double BaselineRatio = 8;

    /// <summary>
    /// Classes seldom need a strength below this share of the rows' mean squared length, and a few left-out rows often
    /// ask for one by chance. So each power of ten below it must gain this much log-likelihood.
    /// </summary>
    private const double UsualWeakest = 1e-4;
    private const double PriceOfADecade = 1;

    /// <summary>Tuning looks at no more rows of a task than these, without pooling and with it.</summary>
    private const int MostRows = 2000;
    private const int MostPooledRows = 256;

    private readonly Folds _folds;
    private readonly ModelSpecification _model;
    private readonly ComputeContext _compute;
    private readonly CancellationToken _cancellation;
    private readonly double _storedRows;

    // The share of the rows that tuning looks at.
    private readonly double _share;

    public BackgroundTuner(
        Folds folds,
        ModelSpecification model,
        ComputeContext compute,
        CancellationToken cancellation
    )
    {
        (_folds, _model, _compute, _cancellation, Dataset data) = (folds, model, compute, cancellation, folds.Data);
        bool isShared = data.CountMatrices() == 1;
        Pools = data.Tasks.Length > 1;
        _storedRows = data.Tasks.Take(isShared ? 1 : data.Tasks.Length).Sum(task => task.Rows.Length);
        _share = Math.Min(1, (double)(Pools ? MostPooledRows : MostRows) / data.Tasks.Max(task => task.Rows.Length));
        double size = Math.Min(_storedRows, data.FeatureCount);
        double cubes = SearchBudget.Eigendecomposition + (Pools ? 2.0 * data.Responses : 0);
        IsAffordable =
            (4 * _storedRows * data.FeatureCount * size) + (cubes * Math.Pow(size, 3))
            < SearchBudget.DearestBackground;
        IsSmall = _storedRows * size * data.Responses < SearchBudget.SmallBackground;
    }

    /// <summary>Whether a background is cheap enough to be tried unasked.</summary>
    public bool IsAffordable { get; }

    /// <summary>Whether it is cheap enough for a log-loss to be tried at several strengths.</summary>
    public bool IsSmall { get; }

    /// <summary>Whether the tasks' backgrounds are pooled.</summary>
    public bool Pools { get; }

    /// <summary>A context with its best background.</summary>
    public MultiTaskPenalties Tune(MultiTaskPenalties context)
    {
        using PreparedProblem prepared = Prepare(context);
        BlurWidths?[] smoothings = Smoothings();
        Trial best = Pools
            ? TunePooled(prepared.Problem, smoothings)
            : smoothings
                .Select(smoothing => TuneApart(prepared, _folds.Sample(_share), smoothing))
                .MaxBy(trial => trial.Merit)!;

        // The same prior weighs less against a mean over more rows.
        return best.Setting.WithBackgroundTimes(_share).Or(context);
    }

    /// <summary>
    /// A background that is not tuned: blurred over so many features, with a strength in units of the rows' mean
    /// squared length.
    /// </summary>
    public MultiTaskPenalties Fixed(double blurSize, double strength)
    {
        using var scope = NewDisposeScope();
        using PreparedProblem prepared = Prepare(new());
        BlurWidths? smoothing = blurSize > 1 && Width(blurSize) is double width ? new(width) : null;
        using BackgroundBasis basis = BackgroundBasis.Of(prepared.Problem, smoothing);
        return Setting(strength * LengthOf(prepared.Problem, basis), smoothing);
    }

    /// <summary>A spectrum needs every label, so a missing one is taken as its response's mean.</summary>
    private static Dataset Filled(Dataset data)
    {
        static float[] Fill(float[] labels) =>
            labels.Where(float.IsFinite).DefaultIfEmpty().Average() is var mean
                ? Array.ConvertAll(labels, label => float.IsNaN(label) ? mean : label)
                : labels;
        return data with
        {
            Tasks = Array.ConvertAll(data.Tasks, task => task with { Labels = Array.ConvertAll(task.Labels, Fill) }),
        };
    }

    private static double LengthOf(Problem problem, BackgroundBasis basis) =>
        basis.Variances.Total() / problem.Design.Matrices is > 0 and var length ? length : 1;

    private static MultiTaskPenalties Setting(double strength, BlurWidths? smoothing) =>
        new()
        {
            BackgroundRegularization = strength,
            BackgroundSmoothing = smoothing?.Width,
            BackgroundBaseline = smoothing?.Baseline,
        };

    private PreparedProblem Prepare(MultiTaskPenalties context) =>
        new(
            Filled(_folds.Sample(_share)),
            _model.PreparationFor(context) with
            {
                KeepsRows = true,
                SharesCenter = Pools,
            },
            _compute,
            _model.Geometry
        );

    /// <summary>
    /// The ε of a blur over so many features; null if there is no geometry, or it is too small or too expensive for
    /// that.
    /// </summary>
    private double? Width(double size) =>
        _model.Geometry is { } costs
        && size <= costs.Count / 4.0
        && Blur.Work(costs) * Math.Max(_storedRows, 1000) < SearchBudget.DearestBackground
            ? costs.EntropyCovering(size)
            : null;

    private BlurWidths?[] Smoothings()
    {
        BlurWidths? Of(double size, double? baselineSize) =>
            Width(size) is double width
                ? new(width, baselineSize is double wide && Width(wide) > width ? Width(wide) : null)
                : null;
        IEnumerable<BlurWidths?> withBaselines =
            _model.Labels == LabelKind.Number ? BlurSizes[..2].Select(size => Of(size, BaselineRatio * size)) : [];
        return [.. BlurSizes.Select(size => Of(size, null)).Prepend(null).Concat(withBaselines).Distinct()];
    }

    /// <summary>
    /// Tasks that share their rows, each with its own part alone. A classifier goes by its left-out log-loss.
    /// </summary>
    private Trial TuneApart(PreparedProblem prepared, Dataset sample, BlurWidths? smoothing)
    {
        using var scope = NewDisposeScope();
        Problem problem = prepared.Problem;
        using BackgroundBasis basis = BackgroundBasis.Of(problem, smoothing);
        var spectrum = RidgeSpectrum.Apart(problem, basis);
        double length = LengthOf(problem, basis);
        double Merit(double strength)
        {
            using var inner = NewDisposeScope();
            _cancellation.ThrowIfCancellationRequested();
            (Tensor leftOut, double merit) = spectrum.At(strength);
            if (_model.Labels == LabelKind.Number || !double.IsFinite(merit))
            {
                return merit;
            }

            Tensor scores = problem
                .Examples!.Labels.PlusProduct(leftOut, problem.Examples.Roots.reciprocal(), -1)
                .AddInPlace(-LossTable.BooleanThreshold);
            var classes = new ClassScores(
                _model.Labels,
                [(sample, [.. scores.Download().Chunk(problem.Rows.Counts[0])])]
            );
            double loss = 0;
            classes.VisitLosses(classes.BestScale(), (_, term) => loss += term);
            return -(loss * problem.Rows.Counts[0])
                - (PriceOfADecade * Math.Max(0, Math.Log10(UsualWeakest * length / strength)));
        }

        (double strength, double best) = spectrum
            .Strengths(length, perDecade: _model.Labels == LabelKind.Number ? 3 : 2)
            .Select(own => (own, Merit: Merit(own)))
            .MaxBy(pair => pair.Merit);
        return new(Setting(strength, smoothing), best);
    }

    /// <summary>
    /// Improves in turn the biases' strength, the own parts' and the smoothing. The common part's is always at its
    /// best.
    /// </summary>
    private Trial TunePooled(Problem problem, BlurWidths?[] smoothings)
    {
        // The strengths are powers of ten, the own parts' in units of the rows' mean squared length.
        var tried = new Dictionary<(BlurWidths? Smoothing, double Own, double Bias), Trial>();
        Trial At((BlurWidths? Smoothing, double Own, double Bias) point)
        {
            if (!tried.TryGetValue(point, out Trial? trial))
            {
                tried[point] = trial = TunePooledAt(
                    problem,
                    point.Smoothing,
                    Math.Pow(10, point.Own),
                    Math.Pow(10, point.Bias)
                );
            }

            return trial;
        }

        (BlurWidths? Smoothing, double Own, double Bias) best = (null, 0, -1);
        void Improve(IEnumerable<(BlurWidths?, double, double)> points) =>
            best = points.Prepend(best).ToArray().MaxBy(point => At(point).Merit);
        double[] biasSteps = _model.Rows.FitIntercept ? [0.5, -0.5] : [];
        Improve(
            biasSteps.Length == 0 ? [] : ((double[])[2, 1, 0, -2, -3, -5, -8]).Select(bias => best with { Bias = bias })
        );
        Improve(((double[])[3, 2, 1, -1, -2, -3, -5, -7, -10]).Select(own => best with { Own = own }));
        Improve(smoothings.Select(smoothing => best with { Smoothing = smoothing }));
        for (int round = 0; round < 3; round++)
        {
            Improve(biasSteps.Select(step => best with { Bias = best.Bias + step }));
            Improve([best with { Own = best.Own + 0.5 }, best with { Own = best.Own - 0.5 }]);
        }

        return At(best);
    }

    private Trial TunePooledAt(Problem problem, BlurWidths? smoothing, double own, double bias)
    {
        using var scope = NewDisposeScope();
        _cancellation.ThrowIfCancellationRequested();
        using BackgroundBasis basis = BackgroundBasis.Of(problem, smoothing);
        double length = LengthOf(problem, basis);
        var spectrum = RidgeSpectrum.Pooled(problem, basis, own * length, bias);
        (double common, double merit) = spectrum
            .Strengths(length * problem.Peers, perDecade: 2)
            .Select(strength => (strength, spectrum.At(strength).Merit))
            .MaxBy(pair => pair.Merit);
        return new(
            Setting(own * length, smoothing) with
            {
                CommonBackgroundRegularization = common,
                BiasRegularization = bias,
            },
            merit
        );
    }

    private sealed record Trial(MultiTaskPenalties Setting, double Merit);
}
