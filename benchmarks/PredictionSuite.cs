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
    /// Where the gain comes from. The two middle steps refit candidates of the untuned search: its background under the
    /// squared loss, and the average of both losses' backgrounds, which only a classifier has.
    /// </summary>
    public static void Gains(Bench bench)
    {
        static double[] Errors(RealSet set, int split)
        {
            (MultiTaskModelParameters untuned, Func<double> error) = set.Fit(Untuned(set), split);
            double Refit(MultiTaskPenalties setting) =>
                set.Fit(new MultiTaskWassersteinOptions { GroundMetric = set.Geometry, Candidates = [setting] }, split)
                    .Error();
            MultiTaskPenalties[] tried = [.. untuned.Candidates.Select(candidate => candidate.Penalties)];
            return
            [
                set.Fit(new LassoOptions { Loss = MultiTaskLoss.Squared }, split).Error(),
                Refit(tried[0]),
                Refit(tried.FirstOrDefault(setting => setting.SecondModel is not null, tried[0])),
                error(),
            ];
        }

        string[] steps = ["Lasso, squared", "Background, squared", "+ loss", "+ transport"];
        RealSet[] sets = Sets(bench);
        double[][] ratios = ProgressBar.Map("Sets", sets, set =>
        {
            double[][] errors = Numbers.Make(RealSet.Splits, split => Errors(set, split));
            return Numbers.Make(steps.Length, step => errors.Average(own => own[step]) / set.BestRival.Error);
        });
        Comparison.PrintTable(
            "Error over the best rival's",
            ["Set", .. steps],
            [
                .. sets.Zip(ratios, (set, own) => (string[])[set.Name, .. own.Select(ratio => $"{ratio:F2}")]),
                [
                    "Geometric mean",
                    .. steps.Select((_, step) => $"{GeometricMean(ratios.Select(own => own[step])):F3}"),
                ],
            ]
        );
    }

    /// <summary>A process's first search, which loads libtorch and compiles the code, and its second.</summary>
    public static IEnumerable<TimedCase> TimedCases(Bench bench) =>
        from name in (string[])["usps", "coil20"]
        from warm in (bool[])[false, true]
        where bench.HasData
        select new TimedCase(
            $"untuned on {name}, {(warm ? "warm" : "first fit")}",
            () =>
            {
                var set = new RealSet(Path.Combine(bench.Shared, "data", "sets", name));
                return () => set.Fit(Untuned(set), split: 0).Error;
            },
            Repeats: warm ? 2 : 1
        );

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
