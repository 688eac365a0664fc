namespace Benchmarks;

/// <summary>Sparse features and unequal tasks, which must cost what their values do. All cores are used.</summary>
internal static class StorageSuite
{
    private const int TextRows = 1500;
    private const int Turns = 3;

    private static readonly TimedCase[] TextCases =
    [
        new("text, SdcaMaximumEntropy", () => OnText(ml => ml.MulticlassClassification.Trainers.SdcaMaximumEntropy())),
        new("text, automatic Lasso", () => OnText(ml => ml.MulticlassClassification.Trainers.Lasso())),
    ];

    private static readonly TimedCase[] WideCases =
    [
        new("20,000 × 200,000, Sdca", () => OnSparseRows(ml => ml.Regression.Trainers.Sdca())),
        new("20,000 × 200,000, automatic Lasso", () => OnSparseRows(ml => ml.Regression.Trainers.Lasso())),
    ];

    /// <summary>For each fit: all tasks together, the large one alone, and the small ones alone.</summary>
    private static readonly TimedCase[][] TaskCases =
    [
        .. from features in (int[])[25, 144]
        from kind in (MultiTaskModelKind[])
            [MultiTaskModelKind.Lasso, MultiTaskModelKind.GroupLasso, MultiTaskModelKind.MultiTaskWasserstein]
        select new TimedCase[]
        {
            new(
                $"{kind}, {features} features",
                () => OnTasks(kind, features, [100_000, .. Enumerable.Repeat(10, 1000)]),
                Repeats: 2
            ),
            new($"{kind}, {features} features, large", () => OnTasks(kind, features, [100_000]), Repeats: 2),
            new(
                $"{kind}, {features} features, small",
                () => OnTasks(kind, features, [.. Enumerable.Repeat(10, 1000)]),
                Repeats: 2
            ),
        },
    ];

    public static IEnumerable<TimedCase> TimedCases() =>
        [.. TextCases, .. WideCases, .. TaskCases.SelectMany(cases => cases)];

    public static void Sparse(Bench bench)
    {
        PrintBesideStock(
            bench,
            $"Three classes on {TextRows} documents through FeaturizeText, featurising included",
            "Held-out accuracy",
            TextCases
        );
        PrintBesideStock(bench, "A regression on rows with 50 non-zero values", "Held-out R²", WideCases);
    }

    public static void Unequal(Bench bench) =>
        Terminal.PrintTable(
            "One task of 100,000 rows beside 1,000 of 10 rows",
            ["Fit", "Together (s)", "Large alone (s)", "Small alone (s)", "Together / their sum", "Peak (MB)"],
            [
                .. TaskCases.Select(cases =>
                    Array.ConvertAll(cases, item => item.RunApart(bench))
                        is [{ Result: >= 0 } all, { Result: >= 0 } large, { Result: >= 0 } small]
                        ?
                        [
                            cases[0].Name,
                            Bench.Seconds(all.Seconds),
                            Bench.Seconds(large.Seconds),
                            Bench.Seconds(small.Seconds),
                            Bench.Ratio(all.Seconds, large.Seconds + small.Seconds),
                            $"{all.PeakMegabytes}",
                        ]
                        : (string[])[cases[0].Name, "failed", "", "", "", ""]
                ),
            ]
        );

    /// <summary>
    /// The first case is the stock trainer. SDCA's time varies from run to run, so the median of several turns counts.
    /// </summary>
    private static void PrintBesideStock(Bench bench, string title, string quality, TimedCase[] cases)
    {
        TimedCase.Measurement?[][] turns = Numbers.Make(Turns, _ =>
            Array.ConvertAll(cases, item => item.RunApart(bench))
        );
        TimedCase.Measurement?[] runs = Numbers.Make(cases.Length, index =>
            turns.Select(turn => turn[index]).OrderBy(run => run?.Seconds).ElementAt(Turns / 2)
        );
        Terminal.PrintTable(
            title,
            ["Trainer", "Seconds", "Over stock", "Peak (MB)", quality],
            [
                .. cases.Zip(runs, (item, run) =>
                    new[]
                    {
                        item.Name,
                        Bench.Seconds(run?.Seconds),
                        Bench.Ratio(run?.Seconds, runs[0]?.Seconds ?? double.NaN),
                        $"{run?.PeakMegabytes}",
                        $"{run?.Result:F3}",
                    }
                ),
            ]
        );
    }

    private static TimedCase.Work OnText(Func<MLContext, IEstimator<ITransformer>> trainer)
    {
        var ml = Contexts.Create(0);
        var text = new GeneratedText();
        IDataView training = ml.Data.LoadFromEnumerable(text.Draw(TextRows));
        IDataView test = ml.Data.LoadFromEnumerable(text.Draw(TextRows));
        var pipeline = ml
            .Transforms.Conversion.MapValueToKey("Label")
            .Append(ml.Transforms.Text.FeaturizeText("Features", "Text"))
            .AppendCacheCheckpoint(ml)
            .Append(trainer(ml));
        return () =>
        {
            var model = pipeline.Fit(training);
            return () => ml.MulticlassClassification.Evaluate(model.Transform(test)).MicroAccuracy;
        };
    }

    /// <summary>
    /// Feature frequencies follow Zipf's law, and one in ten of the first 2,000 features has a weight.
    /// </summary>
    private static TimedCase.Work OnSparseRows(Func<MLContext, IEstimator<ITransformer>> trainer)
    {
        const int Features = 200_000;
        var ml = Contexts.Create(0);
        var random = new Random(0);
        double[] truth = Numbers.Make(Features, feature =>
            feature < 2000 && feature % 10 == 0 ? random.NextGaussian() : 0
        );
        IDataView Draw(int rows) => Views.Load(ml, Numbers.Make(rows, _ =>
                {
                    var features = new SortedSet<int>();
                    while (features.Count < 50)
                    {
                        features.Add((int)Math.Pow(Features, random.NextDouble()) - 1);
                    }

                    float[] values = Numbers.Make(features.Count, _ => random.NextSingle());
                    return new SparseRow(
                        new(Features, values.Length, values, [.. features]),
                        (float)(
                            features.Zip(values, (feature, value) => truth[feature] * value).Sum()
                            + (0.3 * random.NextGaussian())
                        )
                    );
                }), Features);

        IDataView training = Draw(20_000);
        IDataView test = Draw(5000);
        return () =>
        {
            ITransformer model = trainer(ml).Fit(training);
            return () => ml.Regression.Evaluate(model.Transform(test)).RSquared;
        };
    }

    /// <summary>
    /// Gaussian features on a square grid, of which each task uses one in common and one of three neighbours.
    /// </summary>
    private static TimedCase.Work OnTasks(MultiTaskModelKind kind, int features, int[] rowCounts)
    {
        var ml = Contexts.Create(0);
        var random = new Random(0);
        float[][][] designs = Array.ConvertAll(rowCounts, rows =>
            Numbers.Make(rows, _ => Numbers.Make(features, _ => (float)random.NextGaussian()))
        );
        IDataView data = Views.ByTask(
            ml,
            designs,
            [
                .. designs.Select(
                    (design, task) =>
                        Array.ConvertAll(design, row =>
                            (float)(row[1] + row[11 + (task % 3)] + (0.5 * random.NextGaussian()))
                        )
                ),
            ]
        );
        int side = (int)Math.Sqrt(features);
        MultiTaskOptions options = kind switch
        {
            MultiTaskModelKind.Lasso => new LassoOptions { L1Regularization = 0.2 },
            MultiTaskModelKind.GroupLasso => new GroupLassoOptions
            {
                GroupRegularization = 0.4 * Math.Sqrt(rowCounts.Length),
            },
            _ => new MultiTaskWassersteinOptions
            {
                GroundMetric = GroundMetric.Grid(side, side),
                L1Regularization = 0.2,
                TransportRegularization = 0.5,
                EntropyRegularization = 1.0 / features,
                MarginalRegularization = 1,
            },
        };
        options.TaskColumnName = nameof(Views.TaskRow.Task);
        return () => TimedCase.Steps(new MultiTaskRegressionTrainer(ml, options).Fit(data));
    }

    public sealed record SparseRow(VBuffer<float> Features, float Label);
}
