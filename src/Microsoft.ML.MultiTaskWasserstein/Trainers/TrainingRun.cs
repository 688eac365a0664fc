using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Data;
using Microsoft.ML.MultiTaskWasserstein.Datasets;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Selection;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using Microsoft.ML.Runtime;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>
/// One use of a trainer on one data view: read, choose the penalties, calibrate, solve, and build the models.
/// </summary>
internal sealed class TrainingRun : IDisposable
{
    private readonly TrainerSettings _settings;
    private readonly TrainingLog _log;
    private readonly TrainingData _data;
    private readonly ScoringLayout _layout;
    private readonly SolveControl _control;
    private readonly PreparedProblem _prepared;
    private readonly Lazy<FoldScheduler> _folds;
    private PenaltyScales? _scales;

    private TrainingRun(TrainerSettings settings, IDataView input, TrainingLog log, ComputeContext compute, int seed)
    {
        (_settings, _log) = (settings, log);
        MultiTaskOptions options = settings.Options;
        _control = new(
            options.ConvergenceTolerance,
            options.MaximumNumberOfIterations,
            Cancellation: options.CancellationToken
        );
        _data = TrainingDataReader.Read(input, settings.Roles, log.Warn, options.CancellationToken);
        _layout = new(
            _data.Shape,
            settings.Roles.Features,
            _data.Shape == DataShape.Classes ? input.Schema[settings.Roles.Label] : null,
            _data.Shape == DataShape.Long ? input.Schema[settings.Roles.Task!] : null,
            _data.TaskIndex
        );
        log.Inform(
            Invariant($"Training {settings.Model.Family.Kind} on {_data.Groups.Length} rows, ")
                + Invariant(
                    $"{_data.Rows.FeatureCount} features and {_data.TrainedTasks.Length} tasks, on {compute.Device}."
                )
        );
        _folds = new(() =>
            new(
                _data.Rows,
                Folds.Assign(_data.Rows, _data.Groups, options.NumberOfFolds, seed),
                settings.Model,
                _control,
                options.Executor ?? new LocalFoldExecutor(compute)
            )
        );
        _prepared = settings.Model.Prepare(_data.Rows, compute);
    }

    public PenaltyScales Scales =>
        _scales ??= _settings.Model.MeasureScales(_prepared.Problem, _data.Rows, _control.Cancellation);

    /// <summary>
    /// Checks all that can be checked quickly, and then does some work in a run that is cleaned up whatever happens.
    /// </summary>
    public static T Execute<T>(
        IHostEnvironment environment,
        TrainerSettings settings,
        IDataView input,
        Func<TrainingRun, T> work
    )
    {
        ArgumentNullException.ThrowIfNull(input);
        MultiTaskOptions options = settings.Options;
        settings.Roles.Check(input.Schema);
        settings.CheckFeatureCount(((VectorDataViewType)input.Schema[settings.Roles.Features].Type).Size);
        options.CancellationToken.ThrowIfCancellationRequested();

        IHost host = environment.Register(settings.Model.Family.Kind + "Trainer");
        using IChannel channel = host.Start("Training");
        var log = new TrainingLog(channel, options.Progress);
        (int? gpuDeviceId, bool fallbackToCpu, int? seed) = HostAccess.SettingsOf(host);
        var compute = ComputeContext.On(
            TorchRuntime.GetDevice(gpuDeviceId, fallbackToCpu, log.Warn),
            options.NumberOfThreads ?? Environment.ProcessorCount,
            options.ForceTensorOperations
        );

        using var oneThread = new SingleThreadedTorch();
        using var run = new TrainingRun(settings, input, log, compute, seed ?? host.Rand.Next());
        return work(run);
    }

    /// <summary>The candidates, as paths.</summary>
    public MultiTaskPenalties[][] CandidatePaths()
    {
        if (_settings.Candidates is { } listed)
        {
            return [listed];
        }

        // Penalties that are given can make candidates coincide.
        var seen = new HashSet<MultiTaskPenalties>();
        return
        [
            .. _settings
                .Model.Family.Paths(Scales.Positive(), _settings.Given, _data.TrainedTasks.Length)
                .Select(path => path.Select(_settings.Given.Or).Where(seen.Add).ToArray())
                .Where(path => path.Length > 0),
        ];
    }

    public MultiTaskTransformer Fit()
    {
        MultiTaskPenalties[][] paths = CandidatePaths();
        if (paths is [[var only]])
        {
            return FitPath([only], null)[0];
        }

        if (_folds.Value.Splits.Length == 0)
        {
            MultiTaskPenalties middle = paths[0][paths[0].Length / 2];
            _log.Warn(
                $"No task or class has two rows, so penalties cannot be cross-validated. Using {middle}. "
                    + "Give more rows, or set the penalties."
            );
            return FitPath([middle], null)[0];
        }

        // Only a path that weakens the sparsity, half a decade to a segment, may be cut short.
        bool weakening = _settings.Candidates is null && _settings.Model.Family.PathsWeakenSparsity(_settings.Given);
        int segments = weakening ? (int)(2 * Scales.Decades) : 1;
        ScoredCandidate[] table = PathSearch.Run(_folds.Value, paths, segments, (done, total) =>
            _log.Report(TrainingStage.Selection, done, total)
        );
        ScoredCandidate best = ScoredCandidate.Best(table);
        _log.Inform(
            Invariant($"Chose {best.Penalties} of {table.Length} candidates, of which ")
                + Invariant($"{table.Count(row => row.Converged)} converged, ")
                + Invariant($"at a held-out mean squared error of {best.MeanSquaredError:G4}.")
        );
        return FitPath([best.Penalties], table)[0];
    }

    public MultiTaskTransformer[] FitPath(MultiTaskPenalties[] path, ScoredCandidate[]? table)
    {
        bool classes = _data.Shape == DataShape.Classes;
        double[]? scales =
            classes && _settings.Options.CalibrateProbabilities && _folds.Value.Splits.Length > 0
                ? ProbabilityCalibration.FitOnFolds(_folds.Value, path, (done, total) =>
                    _log.Report(TrainingStage.Calibration, done, total)
                )
                : null;

        using var solver = new PathSolver(_prepared.Problem, _settings.Model);
        var builder = new ModelBuilder(_data, _prepared, _settings.Model);
        var models = new MultiTaskTransformer[path.Length];
        for (int point = 0; point < path.Length; point++)
        {
            Solution solution = solver.Solve(
                path[point],
                _control with
                {
                    OnIteration = gap => _log.Report(TrainingStage.Fitting, point, path.Length, gap),
                }
            );
            ModelRecord record = builder.Build(solution, path[point], scales?[point], table);
            models[point] = new(new(record), _layout);
            _log.Conclude(solution, path[point], _control.Tolerance);
            _log.Report(TrainingStage.Fitting, point + 1, path.Length, solution.Gap);
        }

        return models;
    }

    public void Dispose() => _prepared.Dispose();
}
