using System.Globalization;

namespace Benchmarks;

/// <summary>MTW with no settings on the real data sets, beside the best plain linear model of each.</summary>
internal static class PredictionSuite
{
    public static void Run(Bench bench)
    {
        foreach (string collection in RealSet.Collections)
        {
            Outcome[] outcomes = Array.ConvertAll(bench.Sets(collection), Measure);
            Terminal.PrintTable(
                $"Untuned MTW on data/{collection}, mean over {RealSet.Splits} splits",
                ["Set", "Error", "Best rival", "Its error", "Ratio", "Seconds", "Sparse", "Transport", "Not converged"],
                [
                    .. outcomes.Select(own =>
                        new[]
                        {
                            own.Set.Name,
                            $"{own.Error:F4}",
                            own.Set.BestRival.Name,
                            $"{own.Set.BestRival.Error:F4}",
                            $"{own.Ratio:F2}",
                            Bench.Seconds(own.Seconds),
                            $"{own.Models.Average(model => ShareOf(model, "Lasso", "transport")):F0}%",
                            $"{own.Models.Average(model => ShareOf(model, "transport")):F0}%",
                            $"{own.Models.Count(model => !model.Summary.Converged)}",
                        }
                    ),
                    [
                        "Geometric mean",
                        "",
                        "",
                        "",
                        $"{Bench.GeometricMean(outcomes.Select(own => own.Ratio)):F3}",
                        "",
                        "",
                        "",
                        "",
                    ],
                ]
            );
        }
    }

    /// <summary>The README's digits, 10 images of each, beside ML.NET's classifiers on many splits.</summary>
    public static void Digits(Bench _)
    {
        const int Splits = 30;
        DigitImages digits = DigitImages.BuiltIn();
        double[] Errors(int seed)
        {
            MLContext ml = Contexts.Create(seed);
            (Digit[] training, Digit[] test) = digits.Split(10, seed);
            double ErrorOf(IEstimator<ITransformer> trainer)
            {
                var model = ml
                    .Transforms.Conversion.MapValueToKey("Label")
                    .Append(trainer)
                    .Fit(digits.View(ml, training));
                return 100
                    * (1 - ml.MulticlassClassification.Evaluate(model.Transform(digits.View(ml, test))).MicroAccuracy);
            }

            return
            [
                ErrorOf(
                    ml.MulticlassClassification.Trainers.MultiTaskWasserstein(
                        GroundMetric.Grid(digits.Rows, digits.Columns)
                    )
                ),
                .. StockTrainers.Multiclass(ml).Select(stock => ErrorOf(stock.Trainer)),
            ];
        }

        new Comparison(
            ["10"],
            ["MTW", .. StockTrainers.Multiclass(new()).Select(stock => stock.Name)],
            [Numbers.Make(Splits, Errors)]
        ).Print("Error in % on the built-in digits", "Images a class", decimals: 1, lowerIsBetter: true);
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
                return () => set.Fit(set.Untuned(), split: 0).Error;
            },
            Repeats: warm ? 2 : 1
        );

    /// <summary>The first fit only warms up.</summary>
    private static Outcome Measure(RealSet set)
    {
        set.Fit(set.Untuned(), split: 0);
        var runs = Numbers.Make(RealSet.Splits, split => Bench.Time(() => set.Fit(set.Untuned(), split), repeats: 1));
        return new(
            set,
            runs.Average(run => run.Result.Error()),
            runs.Average(run => run.Seconds),
            Array.ConvertAll(runs, run => run.Result.Model)
        );
    }

    /// <summary>The percentage of a blend in the members whose names have one of some words.</summary>
    private static double ShareOf(MultiTaskModelParameters model, params string[] words) =>
        model
            .Explain()
            .Split('\n')
            .Select(line => line.Split('%'))
            .Where(parts => parts.Length == 2 && words.Any(parts[1].Contains))
            .Sum(parts => double.Parse(parts[0], CultureInfo.InvariantCulture));

    private sealed record Outcome(RealSet Set, double Error, double Seconds, MultiTaskModelParameters[] Models)
    {
        public double Ratio => Error / Set.BestRival.Error;
    }
}
