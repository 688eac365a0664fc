using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using Microsoft.ML.MultiTaskWasserstein.Remote;
using Microsoft.ML.MultiTaskWasserstein.Selection;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>
/// A model with penalties on one data view: choose the penalties, calibrate, solve, and build the models.
/// </summary>
internal sealed class TrainingRun : IDisposable
{
    private readonly PenaltySettings _settings;
    private readonly TrainingLog _log;
    private readonly ComputeContext _compute;
    private readonly TrainingData _data;
    private readonly TrainingContext _context;
    private readonly SolveControl _control;
    private readonly DesignStore _store;
    private readonly ModelFitter _fitter;
    private readonly LocalFoldExecutor _local;
    private readonly RemoteFolds? _remote;
    private readonly Lazy<FoldScheduler> _folds;

    public TrainingRun(PenaltySettings settings, TrainingContext context)
    {
        _settings = settings;
        (_context, _data, _compute, _log) = (context, context.Data, context.Compute, context.Log);
        MultiTaskOptions options = settings.Options;
        _control = new(
            options.ConvergenceTolerance,
            options.MaximumNumberOfIterations,
            Cancellation: context.Cancellation
        );
        _remote = options.Executor is { } executor ? new(executor, options.ForceTensorOperations) : null;
        _store = new(_data.Rows);
        _local = new(_store, _compute);
        _folds = new(() =>
            new(
                Folds.Deal(_data.Rows, _data.Strata, _data.SamplingKeys, options.NumberOfFolds, context.Seed),
                settings.Model,
                _control,
                (IFoldExecutor?)_remote ?? _local
            )
        );
        _fitter = new(_store, _data.Rows, settings.Model, _compute);
    }

    public MultiTaskPenalties LargestPenalties() =>
        _settings.Model.Family.Largest(_fitter.Measure(_settings.Given, _control.Cancellation));

    /// <summary>The user's candidates, or else the model's own paths.</summary>
    public MultiTaskPenalties[][] Candidates()
    {
        if (_settings.Candidates is { } listed)
        {
            return [listed];
        }

        CandidatePaths paths = Paths();
        return paths.Under(Search(paths).Context);
    }

    public MultiTaskTransformer Fit()
    {
        if (_settings.Candidates is [var only])
        {
            return FitPath([only])[0];
        }

        if (_folds.Value.Splits.Length == 0)
        {
            MultiTaskPenalties[] path = Candidates()[0];
            string what = _data.SamplingKeys is null ? "two rows" : "rows with two sampling keys";
            _log.Warn(
                $"No task or class has {what}, so penalties cannot be cross-validated. "
                    + $"Using {path[path.Length / 2]}. Give more rows, or set the penalties."
            );
            return FitPath([path[path.Length / 2]])[0];
        }

        (ScoredCandidate best, ScoredCandidate[] table) = _settings.Candidates is { } listed
            ? ChooseAmong(listed)
            : Choose();
        string measure = best.LogitScale is null ? "mean squared error" : "log-loss";
        _log.Inform(
            Invariant($"Chose {best.Penalties} of {table.Length} candidates, of which ")
                + Invariant(
                    $"{table.Count(row => row.Converged)} converged, at a held-out {measure} of {best.Error:G4}."
                )
        );
        return FitPath([best.Penalties], table)[0];
    }

    public MultiTaskTransformer[] FitPath(MultiTaskPenalties[] path, ScoredCandidate[]? table = null)
    {
        CheckLabelScales(path);
        double[]? scales = Calibrate(path);
        _fitter.StartPath();
        var builder = new ModelBuilder(_data, _settings);
        var models = new MultiTaskTransformer[path.Length];
        for (int point = 0; point < path.Length; point++)
        {
            LinearFit fit = _fitter.Fit(
                path[point],
                _control with
                {
                    OnIteration = gap => _log.Report(TrainingStage.Fitting, point, path.Length, gap),
                }
            );
            models[point] = _context.Transformer(builder.Build(fit, path[point], scales?[point], table));
            _log.Conclude(fit.Solution, path[point], _control.Tolerance);
            _log.Report(TrainingStage.Fitting, point + 1, path.Length, fit.Solution.Gap);
        }

        return models;
    }

    public void Dispose()
    {
        _fitter.Dispose();
        _remote?.Dispose();
        _local.Dispose();
        _store.Dispose();
    }

    private FitCounter Counter(TrainingStage stage) => new((done, total) => _log.Report(stage, done, total));

    private CandidatePaths Paths() =>
        new(_fitter, _settings.Model, _folds.Value.Folds.Data, _settings.Given, _control.Cancellation);

    private PenaltySearch Search(CandidatePaths paths) =>
        new(
            _folds.Value,
            paths,
            new(
                _settings.Given,
                _settings.Options.FitBackground,
                _data.Shape.HasTasks,
                _data.SamplingKeys is not null
            ),
            Counter(TrainingStage.Selection),
            _compute,
            _control.Cancellation
        );

    private (ScoredCandidate Best, ScoredCandidate[] Table) Choose()
    {
        PenaltySearch search = Search(Paths());
        ScoredCandidate best = search.Run();
        if (search.RanOut)
        {
            _log.Warn(
                "The error was still falling at the weakest penalty that the search may try. "
                    + "Give weaker ones as Candidates, or set StandardizeFeatures or FitBackground."
            );
        }

        return (best, search.Table);
    }

    private (ScoredCandidate Best, ScoredCandidate[] Table) ChooseAmong(MultiTaskPenalties[] listed)
    {
        CheckLabelScales(listed);
        var error = new HeldOutError(
            _folds.Value,
            listed.Any(setting => _settings.Model.LossOf(setting).GivesLogits),
            listed[0].LabelScales
        );
        ScoredCandidate[] table = new PathSearch(_folds.Value, error, Counter(TrainingStage.Selection)).Follow(
            [listed],
            segments: 1
        )[0];
        return (ScoredCandidate.Best(table), table);
    }

    /// <summary>
    /// For each point of a path, the factor on the scores that suits the held-out rows; null if none is wanted or
    /// possible.
    /// </summary>
    private double[]? Calibrate(MultiTaskPenalties[] path)
    {
        if (
            !_settings.Options.CalibrateProbabilities
            || !path.Any(_settings.Model.NeedsCalibration)
            || _folds.Value is not { Splits.Length: > 0 } folds
        )
        {
            return null;
        }

        return Array.ConvertAll(folds.Score([path], Counter(TrainingStage.Calibration)), scores =>
            new ClassScores(
                _settings.Model.Labels,
                [.. folds.HeldOut.Zip(scores, (rows, own) => (rows, own.Scores!))]
            ).BestScale()
        );
    }

    private void CheckLabelScales(MultiTaskPenalties[] settings)
    {
        int tasks = _data.Rows.Responses;
        foreach (
            int count in settings
                .SelectMany(setting => new[] { setting, setting.SecondModel })
                .Select(setting => setting?.LabelScales?.Count ?? tasks)
        )
        {
            Require.That(
                count == tasks,
                Invariant($"{count} long"),
                nameof(MultiTaskPenalties.LabelScales),
                Invariant($"one value for each of the {tasks} tasks and outputs, or to null")
            );
        }
    }
}
