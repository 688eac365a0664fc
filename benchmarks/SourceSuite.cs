namespace Benchmarks;

/// <summary>
/// Source localisation with no settings, beside one MTW fit with given penalties. Both use all cores.
/// </summary>
internal static class SourceSuite
{
    public static void Run(Bench bench)
    {
        Cohort small = bench.HasData
            ? Cohort.Read(Path.Combine(bench.Shared, "data", "meg"))
            : SimulatedCohort.Create(2343, 3);
        Terminal.PrintTable(
            "Source localisation",
            [
                "Subjects",
                "Vertices",
                "Trials",
                "Ours (s)",
                "Slowest (s)",
                "One MTW fit (s)",
                "Ours / MTW",
                "Converged",
                "PR-AUC",
            ],
            [
                Measure(small, subjects: 3, trials: 10),
                Measure(SimulatedCohort.Create(8000, 16), subjects: 16, trials: 3),
            ]
        );
    }

    private static string[] Measure(Cohort cohort, int subjects, int trials)
    {
        GroundMetric metric = cohort.Mesh.ToMetric();
        var runs = Numbers.Make(trials, seed =>
        {
            Trial trial = new SourceSimulation(subjects, Sources: 5, Shared: 2).Draw(cohort, seed);
            IDataView data = trial.ToView(Contexts.Create(seed));
            MultiTaskTrainer mtw = Contexts
                .Create(seed)
                .Regression.Trainers.MultiTaskWasserstein(
                    new MultiTaskWassersteinOptions
                    {
                        GroundMetric = metric,
                        TaskColumnName = "Task",
                        FitIntercept = false,
                    }
                );
            double largest = mtw.GetLargestPenalties(data).L1Regularization!.Value;
            (MultiTaskTransformer Fit, double Seconds)[] times = Bench.TimeInTurns(
                repeats: subjects < 10 ? 2 : 1,
                () =>
                    Contexts
                        .Create(seed)
                        .Regression.Trainers.SourceLocalization(
                            new SourceLocalizationOptions
                            {
                                GroundMetric = metric,
                                TaskColumnName = "Task",
                                FitIntercept = false,
                            }
                        )
                        .Fit(data),
                () =>
                    mtw.FitPath(
                        data,
                        [new() { TransportRegularization = 0.03 * largest, L1Regularization = 0.015 * largest }]
                    )[0]
            );
            return (
                Ours: times[0].Seconds,
                Mtw: times[1].Seconds,
                times[0].Fit.Model.Summary.Converged,
                Auc: trial.Auc(times[0].Fit.Model)
            );
        });
        return
        [
            $"{subjects}",
            $"{metric.FeatureCount}",
            $"{trials}",
            Bench.Seconds(runs.Average(run => run.Ours)),
            Bench.Seconds(runs.Max(run => run.Ours)),
            Bench.Seconds(runs.Average(run => run.Mtw)),
            Bench.Ratio(runs.Sum(run => run.Ours), runs.Sum(run => run.Mtw)),
            $"{runs.Count(run => run.Converged)}",
            $"{runs.Average(run => run.Auc):F2}",
        ];
    }
}
