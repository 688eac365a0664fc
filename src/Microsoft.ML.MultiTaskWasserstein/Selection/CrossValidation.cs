namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>Runs paths of penalties on every fold, side by side, and gathers the held-out results in a fixed order.</summary>
internal sealed class CrossValidation
{
    /// <summary>Held-out errors differ between candidates by far more than a fit to this gap differs from the optimum.</summary>
    private const double FoldTolerance = 1e-6;

    private readonly ModelSpecification _model;
    private readonly SolveControl _control;
    private readonly ComputeContext _compute;
    private readonly Dataset _data;
    private readonly (Dataset Training, Dataset HeldOut)[] _splits;

    public CrossValidation(Dataset data, int[] folds, ModelSpecification model, SolveControl control, ComputeContext compute)
    {
        (_data, _model, _control, _compute) = (data, model, control, compute);
        _splits = [.. Enumerable.Range(0, folds.Max() + 1).Select(fold => (data.Where(row => folds[row] != fold), data.Where(row => folds[row] == fold)))];
    }

    /// <summary>False if no task or class has two rows.</summary>
    public bool IsPossible => _splits.Length > 0;

    /// <summary>The lowest error among the candidates that converged. Of errors that differ only by rounding, the earliest wins.</summary>
    public static ModelRecord.CandidateRecord Best(ModelRecord.CandidateRecord[] table)
    {
        ModelRecord.CandidateRecord[] eligible = table.Any(row => row.Converged) ? Array.FindAll(table, row => row.Converged) : table;
        double lowest = eligible.Select(row => row.MeanSquaredError).Where(double.IsFinite).DefaultIfEmpty().Min();
        return eligible.FirstOrDefault(row => row.MeanSquaredError <= lowest * (1 + 1e-6), eligible[0]);
    }

    /// <summary>The table of held-out errors, one row for each candidate.</summary>
    public ModelRecord.CandidateRecord[] Score(MultiTaskPenalties[][] paths, Action<int, int> onProgress)
    {
        FoldScore[][] results = Run(paths, keepScores: false, onProgress);
        double[][] weights = Array.ConvertAll(_splits, split => split.HeldOut.TotalWeights());
        double Error(int candidate, int[] folds) => Enumerable.Range(0, _data.Tasks.Length)
            .Select(task => (Error: folds.Sum(fold => results[fold][candidate].SquaredErrors[task]), Weight: folds.Sum(fold => weights[fold][task])))
            .Where(task => task.Weight > 0)
            .Average(task => task.Error / task.Weight);

        int[] all = [.. Enumerable.Range(0, _splits.Length)];
        return [.. paths.SelectMany(path => path).Select((penalties, candidate) =>
        {
            double[] errors = Array.ConvertAll(all, fold => Error(candidate, [fold]));
            double mean = errors.Average(), variance = errors.Sum(error => (error - mean) * (error - mean)) / (errors.Length - 1);
            return new ModelRecord.CandidateRecord(penalties, Error(candidate, all), Math.Sqrt(variance / errors.Length), results.All(fold => fold[candidate].Converged));
        })];
    }

    /// <summary>For each point of a path, the softmax scale that suits its held-out class scores.</summary>
    public double[] Calibrate(MultiTaskPenalties[] path, Action<int, int> onProgress)
    {
        FoldScore[][] results = Run([path], keepScores: true, onProgress);
        return [.. path.Select((_, point) => ProbabilityCalibration.FitScale([.. _splits.Select((split, fold) => (split.HeldOut, results[fold][point].Scores!))]))];
    }

    /// <summary>Scores by fold, then by candidate.</summary>
    private FoldScore[][] Run(MultiTaskPenalties[][] paths, bool keepScores, Action<int, int> onProgress)
    {
        // One path to a job balances the threads best, unless each job would have to compress a tall design again.
        int storedRows = PreparedProblem.StoredRows(_data);
        MultiTaskPenalties[][][] batches = [.. paths.Chunk(storedRows < _data.Tasks.Max(task => task.Rows.Length) ? paths.Length : 1)];
        FoldJob[] jobs =
        [
            .. from batch in batches
               from split in _splits
               select new FoldJob(split.Training, split.HeldOut, _model, batch, Math.Max(_control.Tolerance, FoldTolerance), _control.MaximumIterations, keepScores),
        ];

        int total = _splits.Length * paths.Sum(path => path.Length), done = 0;
        var results = new FoldScore[jobs.Length][];
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(_control.Cancellation);
        Exception? firstFailure = null;
        onProgress(0, total);
        (_compute with { Threads = JobsAtOnce(storedRows) }).For(jobs.Length, job =>
        {
            try
            {
                results[job] = jobs[job].Run(_compute with { Threads = 1 }, CountFit, stop.Token);
            }
            catch (Exception exception)
            {
                // The other jobs stop too, and their cancellation must not hide the cause.
                Interlocked.CompareExchange(ref firstFailure, exception, null);
                stop.Cancel();
            }
        });

        _control.Cancellation.ThrowIfCancellationRequested();
        if (firstFailure is not null)
        {
            System.Runtime.ExceptionServices.ExceptionDispatchInfo.Throw(firstFailure);
        }

        return [.. _splits.Select((_, fold) => results.Where((_, job) => job % _splits.Length == fold).SelectMany(scores => scores).ToArray())];

        void CountFit()
        {
            lock (results)
            {
                onProgress(++done, total);
            }
        }
    }

    /// <summary>Each job holds its own design and may hold a dense kernel, so memory can be the tighter limit.</summary>
    private int JobsAtOnce(int storedRows)
    {
        double design = (double)(_data.HasSharedDesign() ? 1 : _data.Tasks.Length) * _data.FeatureCount * storedRows;
        double kernel = _model.GroundMetric?.Axes.Sum(axis => (double)axis.Costs.Length) ?? 0;
        return (int)Math.Clamp(Limits.AvailableBytes / (16 * (design + kernel)), 1, _compute.Threads);
    }
}
