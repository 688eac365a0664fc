using Candidate = Microsoft.ML.MultiTaskWasserstein.ModelRecord.CandidateRecord;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>Follows paths of penalties on every fold, and gathers the held-out results in a fixed order.</summary>
internal sealed class CrossValidation
{
    /// <summary>Held-out errors differ between candidates by far more than a fit to this gap differs from the optimum.</summary>
    private const double FoldTolerance = 1e-6;

    /// <summary>The stretches of a path that are tried whatever their errors, since a path may start with a bump.</summary>
    private const int CertainStretches = 3;

    private readonly ModelSpecification _model;
    private readonly SolveControl _control;
    private readonly ComputeContext _compute;
    private readonly (Dataset Training, Dataset HeldOut)[] _splits;
    private readonly double[][] _heldOutWeights;

    // Compressing a tall design costs more than the fits on it, so each fold should then do it only once.
    private readonly bool _compressed;

    public CrossValidation(Dataset data, int[] folds, ModelSpecification model, SolveControl control, ComputeContext compute)
    {
        (_model, _control, _compute) = (model, control, compute);
        _splits = [.. Enumerable.Range(0, folds.Max() + 1).Select(fold => (data.Where(row => folds[row] != fold), data.Where(row => folds[row] == fold)))];
        _heldOutWeights = Array.ConvertAll(_splits, split => split.HeldOut.TotalWeights());
        _compressed = data.Tasks.Max(task => task.Rows.Length) > 50L * PreparedProblem.StoredRows(data);
    }

    /// <summary>False if no task or class has two rows.</summary>
    public bool IsPossible => _splits.Length > 0;

    /// <summary>The lowest error among the candidates that converged. Of errors that differ only by rounding, the earliest wins.</summary>
    public static Candidate Best(Candidate[] table)
    {
        Candidate[] eligible = table.Any(row => row.Converged) ? Array.FindAll(table, row => row.Converged) : table;
        double lowest = eligible.Select(row => row.MeanSquaredError).Where(double.IsFinite).DefaultIfEmpty().Min();
        return eligible.FirstOrDefault(row => row.MeanSquaredError <= lowest * (1 + 1e-6), eligible[0]);
    }

    /// <summary>The table of held-out errors. The weak end of a path is its slowest part, and is left out once the error has turned.</summary>
    /// <param name="paths">The candidates.</param>
    /// <param name="stretches">Into how many stretches each path is cut; 1 to try every candidate.</param>
    /// <param name="onProgress">Receives the fits done or skipped, and their total.</param>
    public Candidate[] Score(MultiTaskPenalties[][] paths, int stretches, Action<int, int> onProgress)
    {
        List<Candidate>[] tables = Array.ConvertAll(paths, _ => new List<Candidate>());
        Solution?[][] ends = Array.ConvertAll(paths, _ => new Solution?[_splits.Length]);
        int total = _splits.Length * paths.Sum(path => path.Length), done = 0;
        int[] open = [.. Enumerable.Range(0, paths.Length)];
        onProgress(0, total);
        for (int reached = _compressed ? stretches : CertainStretches; open.Length > 0; reached++)
        {
            MultiTaskPenalties[][] next = Array.ConvertAll(open, path =>
                paths[path].Take(Math.Max(tables[path].Count + 2, ((paths[path].Length * reached) + stretches - 1) / stretches)).Skip(tables[path].Count).ToArray());
            StretchResult[][] results = Run(next, (index, fold) => ends[open[index]][fold], keepScores: false, () => onProgress(++done, total));
            for (int index = 0; index < open.Length; index++)
            {
                ends[open[index]] = Array.ConvertAll(results[index], result => result.End);
                tables[open[index]].AddRange(next[index].Select((penalties, point) => Summarize(penalties, Array.ConvertAll(results[index], result => result.Scores[point]))));
            }

            open = [.. open.Where((path, index) => tables[path].Count < paths[path].Length && IsPromising(tables[path], next[index].Length))];
            int left = _splits.Length * open.Sum(path => paths[path].Length - tables[path].Count);
            onProgress(done = total - left, total);
        }

        return [.. tables.SelectMany(table => table)];
    }

    /// <summary>For each point of a path, the softmax scale that suits its held-out class scores.</summary>
    public double[] Calibrate(MultiTaskPenalties[] path, Action<int, int> onProgress)
    {
        int total = _splits.Length * path.Length, done = 0;
        onProgress(0, total);
        StretchResult[] results = Run([path], (_, _) => null, keepScores: true, () => onProgress(++done, total))[0];
        return [.. path.Select((_, point) => ProbabilityCalibration.FitScale([.. _splits.Zip(results, (split, result) => (split.HeldOut, result.Scores[point].Scores!))]))];
    }

    /// <summary>False once the error is clearly past its minimum, or has fallen and levelled off.</summary>
    private static bool IsPromising(List<Candidate> table, int added)
    {
        double[] errors = [.. table.Select(row => row.MeanSquaredError)];
        double best = errors.Min(), before = errors[..Math.Max(1, errors.Length - added)].Min();
        return errors[^1] <= 1.01 * best && (best < 0.999 * before || best > 0.99 * errors[0]);
    }

    private Candidate Summarize(MultiTaskPenalties penalties, FoldScore[] scores)
    {
        double Error(int[] folds) => Enumerable.Range(0, _heldOutWeights[0].Length)
            .Select(task => (Error: folds.Sum(fold => scores[fold].SquaredErrors[task]), Weight: folds.Sum(fold => _heldOutWeights[fold][task])))
            .Where(task => task.Weight > 0)
            .Average(task => task.Error / task.Weight);

        int[] all = [.. Enumerable.Range(0, scores.Length)];
        double[] errors = Array.ConvertAll(all, fold => Error([fold]));
        double mean = errors.Average(), variance = errors.Sum(error => (error - mean) * (error - mean)) / (errors.Length - 1);
        return new(penalties, Error(all), Math.Sqrt(variance / errors.Length), scores.All(score => score.Converged));
    }

    /// <summary>Results by stretch, then by fold. One stretch to a job balances the threads best.</summary>
    private StretchResult[][] Run(MultiTaskPenalties[][] stretches, Func<int, int, Solution?> startOf, bool keepScores, Action onFit)
    {
        int size = _compressed ? stretches.Length : 1;
        FoldJob[] jobs =
        [
            .. from batch in Enumerable.Range(0, stretches.Length).Chunk(size)
               from fold in Enumerable.Range(0, _splits.Length)
               select new FoldJob(
                   _splits[fold].Training,
                   _splits[fold].HeldOut,
                   _model,
                   Array.ConvertAll(batch, index => new Stretch(stretches[index], startOf(index, fold))),
                   Math.Max(_control.Tolerance, FoldTolerance),
                   _control.MaximumIterations,
                   keepScores),
        ];
        StretchResult[][] results = FoldRunner.Run(jobs, _compute, onFit, _control.Cancellation);
        return [.. stretches.Select((_, index) => _splits.Select((_, fold) => results[(index / size * _splits.Length) + fold][index % size]).ToArray())];
    }
}
