namespace Benchmarks;

/// <summary>MTW with no settings on its own ground: tasks that use a few nearby features.</summary>
internal static class PeaksSuite
{
    private static readonly (string Name, PeakSimulation Simulation, int Draws)[] Cases =
    [
        ("line", new([120], Tasks: 6, Rows: 15, Peaks: 3, Jitter: 2, Correlation: 0), 10),
        ("spectrum", new([300], Tasks: 8, Rows: 20, Peaks: 4, Jitter: 3, Correlation: 0.8), 10),
        ("image", new([20, 20], Tasks: 10, Rows: 20, Peaks: 3, Jitter: 1, Correlation: 0.5), 10),
        ("many-tasks", new([200], Tasks: 30, Rows: 8, Peaks: 2, Jitter: 2, Correlation: 0.5), 10),
        ("large-image", new([72, 72], Tasks: 12, Rows: 50, Peaks: 5, Jitter: 1, Correlation: 0.7), 3),
    ];

    public static void Run(Bench bench)
    {
        // This fit only warms up.
        Measure(Cases[0].Simulation, seed: 0);
        Terminal.PrintTable(
            "Untuned MTW on nearby peaks, means over the draws",
            ["Case", "Draws", "Error", "Lasso's", "PR-AUC", "Seconds", "Slowest", "Transport", "Not converged"],
            [
                .. from item in Cases
                where item.Name.Contains(bench.Only, StringComparison.Ordinal)
                let runs = Numbers.Make(item.Draws, seed => Measure(item.Simulation, seed))
                select new[]
                {
                    item.Name,
                    $"{item.Draws}",
                    $"{runs.Average(run => run.Error):F3}",
                    $"{runs.Average(run => run.LassoError):F3}",
                    $"{runs.Average(run => run.Auc):F2}",
                    Bench.Seconds(runs.Average(run => run.Seconds)),
                    Bench.Seconds(runs.Max(run => run.Seconds)),
                    $"{runs.Average(run => BlendShare.OfTransport(run.Model)):F0}%",
                    $"{runs.Count(run => !run.Model.Summary.Converged)}",
                },
            ]
        );
    }

    private static Outcome Measure(PeakSimulation simulation, int seed)
    {
        Trial trial = simulation.Draw(seed);
        MultiTaskModelParameters Fit(MultiTaskOptions options)
        {
            MLContext ml = Contexts.Create(seed);
            options.TaskColumnName = "Task";
            return new MultiTaskRegressionTrainer(ml, options).Fit(trial.ToView(ml)).Model;
        }

        (MultiTaskModelParameters model, double seconds) = Bench.Time(
            () => Fit(new MultiTaskWassersteinOptions { GroundMetric = simulation.Geometry() }),
            repeats: 1
        );
        double lassoError = simulation.Error(trial, Fit(new LassoOptions()));
        return new(model, simulation.Error(trial, model), lassoError, trial.Auc(model), seconds);
    }

    private sealed record Outcome(
        MultiTaskModelParameters Model,
        double Error,
        double LassoError,
        double Auc,
        double Seconds
    );
}
