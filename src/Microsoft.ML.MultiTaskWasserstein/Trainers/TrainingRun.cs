using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using Microsoft.ML.MultiTaskWasserstein.Remote;
using Microsoft.ML.MultiTaskWasserstein.Selection;
using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>
/// A model with penalties on one data view: choose the penalties, calibrate, solve, and build the models.
/// </summary>
internal sealed class TrainingRun : TensorOwner
{
    private readonly PenaltySettings _settings;
    private readonly TrainingContext _context;
    private readonly TrainingLog _log;
    private readonly TrainingData _data;
    private readonly SolveControl _control;
    private readonly DesignStore _store;
    private readonly CandidateFitter _fitter;
    private readonly Lazy<Folds> _folds;

    public TrainingRun(PenaltySettings settings, TrainingContext context)
    {
        MultiTaskOptions options = settings.Options;
        _settings = settings;
        _context = context;
        _log = context.Log;
        _data = context.Data;
        _control = new(
            options.ConvergenceTolerance,
            options.MaximumNumberOfIterations,
            Cancellation: context.Cancellation
        );
        _store = new(_data.Rows, context.Compute);
        _fitter = Own(new CandidateFitter(_store, [_data.Rows], settings.Model, context.Compute));
        Own(_store);
        _folds = new(() =>
            Folds.Assign(_data.Rows, _data.Classes, _data.SamplingKeys, options.NumberOfFolds, context.Seed)
        );
    }

    public MultiTaskPenalties LargestPenalties() =>
        _settings.Model.Family.Largest(
            _fitter.Sparse.Measure(_settings.Model.Family, _settings.Given, _control.Cancellation)
        );

    /// <summary>The user's candidates, or else the model's own paths.</summary>
    public MultiTaskPenalties[][] Candidates()
    {
        if (_settings.Candidates is { } listed)
        {
            return [listed];
        }

        CandidatePaths paths = Paths();
        return Array.ConvertAll(
            paths.SettingsOf(_settings.Model.Family, paths.Context, isCoarse: false, isForBlend: false),
            path => path.Candidates
        );
    }

    public MultiTaskTransformer Fit()
    {
        if (_settings.Candidates is [var only])
        {
            return FitPath([only])[0];
        }

        if (_folds.Value.Count == 0)
        {
            MultiTaskPenalties[] path = Candidates()[0];
            string what = _data.SamplingKeys is null ? "rows" : "sampling keys";
            _log.Warn(
                $"There are no two {what} to hold out, so penalties cannot be cross-validated. "
                    + $"Using {path[path.Length / 2]}. Give more {what}, or set the penalties."
            );
            return FitPath([path[path.Length / 2]])[0];
        }

        PenaltyChecks.CheckCounts(_settings.Candidates ?? [], _data.Rows);
        FoldScheduler folds = Schedule(TrainingStage.Selection);
        SearchResult search = _settings.Candidates is { } listed
            ? PenaltySearch.Among(folds, listed)
            : new PenaltySearch(folds, Paths(), _settings.Options.FitBackground).Run();
        _log.Conclude(search);
        return FitPath([search.Setting], search)[0];
    }

    public MultiTaskTransformer[] FitPath(MultiTaskPenalties[] path, SearchResult? search = null)
    {
        PenaltyChecks.CheckCounts(path, _data.Rows);
        Candidate[] candidates = Array.ConvertAll(path, setting => CandidateText.Read(setting, _settings.Kind));
        double[]? scales = Calibrate(candidates, search);
        _fitter.StartPath();
        var builder = new ModelBuilder(_data, _settings, _fitter.Sparse, search);
        var models = new MultiTaskTransformer[path.Length];
        for (int point = 0; point < path.Length; point++)
        {
            SolveControl control = _control with
            {
                OnIteration = gap => _log.Report(TrainingStage.Fitting, point, path.Length, gap),
            };
            LinearFit fit = _fitter.Fit(candidates[point], control)[0];
            models[point] = _context.Transformer(builder.Build(fit, path[point], candidates[point], scales?[point]));
            _log.Conclude(fit.Summary, path[point], _control.Tolerance);
            _log.Report(TrainingStage.Fitting, point + 1, path.Length, fit.Summary.Gap);
        }

        return models;
    }

    private CandidatePaths Paths() =>
        new(_fitter.Sparse, _settings.Model, _folds.Value.Data, _settings.Given, _control.Cancellation);

    private FoldScheduler Schedule(TrainingStage stage)
    {
        (Folds folds, MultiTaskOptions options) = (_folds.Value, _settings.Options);
        ComputeContext compute = FoldRunner.ComputeFor(folds.Data, _context.Compute, options.ForceTensorOperations);
        if (compute != _context.Compute)
        {
            _log.Inform("The folds are too small to gain by a GPU, so they run on the CPU.");
        }

        DesignStore store =
            ReferenceEquals(folds.Data, _data.Rows) && compute == _context.Compute
                ? _store
                : Own(new DesignStore(folds.Data, compute));
        store.UseFolds(folds.FoldOfRow);
        FoldExecutor executor = options.Executor is { } remote
            ? Own(
                new RemoteJobs(
                    remote,
                    new FoldData(folds.Data, options.ForceTensorOperations, folds.FoldOfRow, _settings.Model),
                    _log.Warn
                )
            ).Run<FoldJob, JobResult>
            : new FoldRunner(store, folds, _settings.Model).RunAll;
        return new(store, folds, _settings.Model, _control, executor, (done, total) => _log.Report(stage, done, total));
    }

    /// <summary>
    /// For each point of a path, the factor on the scores that suits the held-out rows; null if none is wanted or
    /// possible.
    /// </summary>
    private double[]? Calibrate(Candidate[] path, SearchResult? search)
    {
        if (
            !_settings.Options.CalibrateProbabilities
            || !path.Any(_settings.Model.NeedsCalibration)
            || _folds.Value.Count == 0
        )
        {
            return null;
        }

        if (search is not null)
        {
            return [search.LogitScale];
        }

        FoldScheduler folds = Schedule(TrainingStage.Calibration);
        ScoredRows rows = folds.HeldOutRows();
        return [.. folds.Score(path).Select(scores => new ClassScores(rows, scores.Values).BestScale())];
    }
}
