using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Models;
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
    private const int FoldsOfTasks = 3;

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
        FoldScheduler folds = Schedule(_folds.Value, TrainingStage.Selection);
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
        HeldOutRun? rows = HoldOutRows(candidates, search);
        var trust = new TrustBuilder(
            _data,
            _settings.Options,
            _log,
            rows,
            rows is null ? null : HoldOutTasks(candidates)
        );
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
            double? scale =
                _settings.Options.CalibrateProbabilities && _settings.Model.NeedsCalibration(candidates[point])
                    ? search?.LogitScale ?? rows?.BestScale(point)
                    : null;
            (ModelRecord record, float[]?[]? heldOut) = trust.AddTo(
                builder.Build(fit, path[point], candidates[point], scale),
                point
            );
            models[point] = _context.Transformer(record, heldOut);
            _log.Conclude(fit.Summary, path[point], _control.Tolerance);
            _log.Report(TrainingStage.Fitting, point + 1, path.Length, fit.Summary.Gap);
        }

        return models;
    }

    private CandidatePaths Paths() =>
        new(_fitter.Sparse, _settings.Model, _folds.Value.Data, _settings.Given, _control.Cancellation);

    private FoldScheduler Schedule(Folds folds, TrainingStage stage)
    {
        MultiTaskOptions options = _settings.Options;
        ComputeContext compute = FoldRunner.ComputeFor(folds.Data, _context.Compute, options.ForceTensorOperations);
        if (compute != _context.Compute)
        {
            _log.Inform("The folds are too small to gain by a GPU, so they run on the CPU.");
        }

        // A store keeps sums for one assignment of folds.
        DesignStore store =
            ReferenceEquals(folds, _folds.Value)
            && ReferenceEquals(folds.Data, _data.Rows)
            && compute == _context.Compute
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

    /// <summary>The path's scores on held-out rows, if a search has them or the options need them.</summary>
    private HeldOutRun? HoldOutRows(Candidate[] path, SearchResult? search)
    {
        MultiTaskOptions options = _settings.Options;
        if (search?.HeldOut is var (rows, scores) && (!options.HoldOutEveryRow || rows.Parts == _folds.Value.Count))
        {
            return new(_folds.Value, rows, [scores]);
        }

        bool calibrates = options.CalibrateProbabilities && path.Any(_settings.Model.NeedsCalibration);
        return calibrates || options.HoldOutEveryRow || options.IntervalCoverage is not null
            ? HoldOut(_folds.Value, path)
            : null;
    }

    /// <summary>The same on whole tasks, which are then scored as unseen ones will be.</summary>
    private HeldOutRun? HoldOutTasks(Candidate[] path)
    {
        if (!_settings.Options.ScoreUnseenTasks || _data.Rows.Tasks.Length < 2)
        {
            return null;
        }

        uint[] keys = new uint[_data.Rows.Weights.Length];
        for (int task = 0; task < _data.Rows.Tasks.Length; task++)
        {
            Array.ForEach(_data.Rows.Tasks[task].Rows, row => keys[row] = (uint)task + 1);
        }

        return HoldOut(Folds.Assign(_data.Rows, _data.Classes, keys, FoldsOfTasks, _context.Seed), path);
    }

    private HeldOutRun? HoldOut(Folds folds, Candidate[] path) =>
        folds.Count > 0 && Schedule(folds, TrainingStage.Calibration) is var scheduler
            ? new(folds, scheduler.HeldOutRows(), [.. scheduler.Score(path).Select(scores => scores.Values)])
            : null;
}
