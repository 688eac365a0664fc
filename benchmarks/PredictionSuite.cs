namespace Benchmarks;

/// <summary>MTW with no settings on the real data sets, beside the best plain linear model of each.</summary>
internal static class PredictionSuite
{
    public static void Run(Bench bench)
    {
        var results = Array.ConvertAll(Sets(bench), set => (Set: set, Runs: Numbers.Make(RealSet.Splits, split =>
                {
                    ((MultiTaskModelParameters model, Func<double> error), double seconds) = Bench.Time(
                        () => set.Fit(Untuned(set), split),
                        repeats: 1
                    );
                    return (Model: model, Error: error(), Seconds: seconds);
                })));
        double[] ratios =
        [
            .. results.Select(result => result.Runs.Average(run => run.Error) / result.Set.BestRival.Error),
        ];
        Comparison.PrintTable(
            $"Untuned MTW, mean over {RealSet.Splits} splits",
            ["Set", "Error", "Best rival", "Its error", "Ratio", "Seconds", "Splits with transport", "Not converged"],
            [
                .. results.Zip(ratios, (result, ratio) =>
                    new[]
                    {
                        result.Set.Name,
                        $"{result.Runs.Average(run => run.Error):F4}",
                        result.Set.BestRival.Name,
                        $"{result.Set.BestRival.Error:F4}",
                        $"{ratio:F2}",
                        Bench.Seconds(result.Runs.Average(run => run.Seconds)),
                        $"{result.Runs.Count(run => run.Model.Penalties.TransportRegularization > 0)}",
                        $"{result.Runs.Count(run => !run.Model.Summary.Converged)}",
                    }
                ),
                ["Geometric mean", "", "", "", $"{GeometricMean(ratios):F3}", "", "", ""],
            ]
        );
    }

    /// <summary>
    /// The ratios as the background, the choice of loss and transport are added in turn to the Lasso.
    /// </summary>
    public static void Gains(Bench bench)
    {
        (string Name, Func<RealSet, MultiTaskOptions> Options)[] steps =
        [
            ("Lasso, squared", _ => new LassoOptions { Loss = MultiTaskLoss.Squared }),
            ("+ background", set => new LassoOptions { FitBackground = true, BackgroundMetric = set.Geometry, Loss = MultiTaskLoss.Squared }),
            ("+ loss", set => new LassoOptions { FitBackground = true, BackgroundMetric = set.Geometry }),
            ("+ transport", Untuned),
        ];
        RealSet[] sets = Sets(bench);
        double[][] ratios = ProgressBar.Map("Sets", sets, set =>
            Array.ConvertAll(steps, step =>
                Enumerable.Range(0, RealSet.Splits).Average(split => set.Fit(step.Options(set), split).Error())
                / set.BestRival.Error
            )
        );
        Comparison.PrintTable(
            "Error over the best rival's",
            ["Set", .. steps.Select(step => step.Name)],
            [
                .. sets.Zip(ratios, (set, own) => (string[])[set.Name, .. own.Select(ratio => $"{ratio:F2}")]),
                [
                    "Geometric mean",
                    .. steps.Select((_, step) => $"{GeometricMean(ratios.Select(own => own[step])):F3}"),
                ],
            ]
        );
    }

    /// <summary>One search in a new process, loading libtorch included.</summary>
    public static IEnumerable<TimedCase> TimedCases(Bench bench) =>
        ((string[])["usps", "coil20"])
            .Where(_ => bench.HasData)
            .Select(name => new TimedCase("untuned on " + name, () =>
            {
                var set = new RealSet(Path.Combine(bench.Shared, "data", "sets", name));
                return () => set.Fit(Untuned(set), split: 0).Error;
            }));

    private static MultiTaskWassersteinOptions Untuned(RealSet set) => new() { GroundMetric = set.Geometry };

    private static double GeometricMean(IEnumerable<double> ratios) =>
        Math.Exp(ratios.Select(ratio => Math.Log(ratio)).DefaultIfEmpty(double.NaN).Average());

    private static RealSet[] Sets(Bench bench)
    {
        if (!bench.HasData)
        {
            Console.WriteLine($"Skipped the real sets: there is no data folder in {bench.Shared}.");
            return [];
        }

        return
        [
            .. Directory
                .GetDirectories(Path.Combine(bench.Shared, "data", "sets"))
                .Order()
                .Where(folder => Path.GetFileName(folder).Contains(bench.Only, StringComparison.Ordinal))
                .Select(folder => new RealSet(folder)),
        ];
    }
}
