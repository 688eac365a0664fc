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
                            $"{own.Models.Average(model => BlendShare.Of(model, "Lasso", "transport")):F0}%",
                            $"{own.Models.Average(BlendShare.OfTransport):F0}%",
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
        List<double> shares = [];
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
                if (model.LastTransformer is MultiTaskTransformer ours)
                {
                    shares.Add(BlendShare.OfTransport(ours.Model));
                }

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
        Console.WriteLine($"Transport's mean share of the blend: {shares.Average():F0}%");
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
                return () =>
                {
                    var fit = set.Fit(set.Untuned(), split: 0);
                    return () => new(fit.Error(), BlendShare.OfTransport(fit.Model));
                };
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

    private sealed record Outcome(RealSet Set, double Error, double Seconds, MultiTaskModelParameters[] Models)
    {
        public double Ratio => Error / Set.BestRival.Error;
    }
}
