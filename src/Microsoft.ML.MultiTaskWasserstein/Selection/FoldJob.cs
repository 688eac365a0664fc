namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>How one candidate did on one fold's held-out rows.</summary>
/// <param name="SquaredErrors">For each task, the sum of squared errors times example weights.</param>
/// <param name="Converged">Whether the fit did.</param>
/// <param name="Scores">For each task, the score of each held-out row, if the job asked for them.</param>
internal sealed record FoldScore(double[] SquaredErrors, bool Converged, double[][]? Scores);

/// <summary>A stretch of a path, with the solution that the stretch before it ended on.</summary>
internal sealed record Stretch(MultiTaskPenalties[] Penalties, Solution? Start);

/// <summary>One score for each point of a <see cref="Stretch"/>, and the solution that it ended on.</summary>
internal sealed record StretchResult(FoldScore[] Scores, Solution? End);

/// <summary>
/// Paths of penalties on one fold. A job is plain data and so is its result, and it learns its own centring and
/// scaling, so it can run on any thread or machine.
/// </summary>
internal sealed record FoldJob(Dataset Training, Dataset HeldOut, ModelSpecification Model, Stretch[] Stretches, double Tolerance, int? MaximumIterations, bool KeepScores)
{
    public StretchResult[] Run(ComputeContext compute, Action onFit, CancellationToken cancellation)
    {
        using PreparedProblem prepared = Model.Prepare(Training, compute);
        return Array.ConvertAll(Stretches, stretch =>
        {
            using var solver = new PathSolver(prepared.Problem, Model) { Last = stretch.Start };
            FoldScore[] results = Array.ConvertAll(stretch.Penalties, penalties =>
            {
                Solution solution = solver.Solve(penalties, new(Tolerance, MaximumIterations, Cancellation: cancellation));
                double[][] weights = prepared.ToOriginalUnits(solution.Weights);
                double[][] scores = HeldOut.Score(weights, prepared.Biases(weights));
                onFit();
                return new FoldScore([.. HeldOut.Tasks.Zip(scores, SquaredError)], solution.Converged, KeepScores ? scores : null);
            });
            return new StretchResult(results, solver.Last);
        });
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
