namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>How one candidate did on one fold's held-out rows.</summary>
/// <param name="SquaredErrors">For each task, the sum of squared errors times example weights.</param>
/// <param name="Converged">Whether the fit did.</param>
/// <param name="Scores">For each task, the score of each held-out row, if the job asked for them.</param>
internal sealed record FoldScore(double[] SquaredErrors, bool Converged, double[][]? Scores);

/// <summary>
/// Paths of penalties on one fold. A job is plain data and so is its result, and it learns its own centring and
/// scaling, so it can run on any thread or machine.
/// </summary>
internal sealed record FoldJob(Dataset Training, Dataset HeldOut, ModelSpecification Model, MultiTaskPenalties[][] Paths, double Tolerance, int? MaximumIterations, bool KeepScores)
{
    /// <summary>One score for each candidate, path after path.</summary>
    public FoldScore[] Run(ComputeContext compute, Action onFit, CancellationToken cancellation)
    {
        using PreparedProblem prepared = Model.Prepare(Training, compute);
        var results = new List<FoldScore>();
        foreach (MultiTaskPenalties[] path in Paths)
        {
            using var solver = new PathSolver(prepared.Problem, Model);
            foreach (MultiTaskPenalties penalties in path)
            {
                Solution solution = solver.Solve(penalties, new(Tolerance, MaximumIterations, Cancellation: cancellation));
                double[][] weights = prepared.ToOriginalUnits(solution.Weights);
                double[][] scores = HeldOut.Score(weights, prepared.Biases(weights));
                results.Add(new([.. HeldOut.Tasks.Zip(scores, SquaredError)], solution.Converged, KeepScores ? scores : null));
                onFit();
            }
        }

        return [.. results];
    }

    private double SquaredError(TaskRows task, double[] scores)
    {
        double sum = 0;
        for (int index = 0; index < scores.Length; index++)
        {
            sum += HeldOut.Weights[task.Rows[index]] * (scores[index] - task.Labels[index]) * (scores[index] - task.Labels[index]);
        }

        return sum;
    }
}
