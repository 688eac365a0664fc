namespace Benchmarks;

/// <summary>
/// The automatic Lasso on one thread and on all, beside <c>cv.glmnet</c> and beside the products it needs.
/// </summary>
internal static class SearchSuite
{
    private static readonly (int Rows, int Features)[] Sizes = [(100, 500), (500, 20_000), (20_000, 1000)];

    public static void Run(Bench bench) =>
        Terminal.PrintTable(
            "A whole search with 5 folds and no settings",
            ["Rows × features", "Ours (s)", "On one thread", "cv.glmnet (s)", "Times faster", "Limit (s)", "Over it"],
            [
                .. Sizes.Select(size =>
                {
                    Trial trial = LassoSuite.Correlated(size.Rows, size.Features, tasks: 1);
                    (MultiTaskTransformer Fit, double Seconds)[] runs = Bench.TimeInTurns(
                        3,
                        () => Fit(trial),
                        () => Fit(trial, threads: 1)
                    );
                    bench.Hand("x", trial.Designs[0]);
                    bench.Hand("y", trial.Labels);
                    double? peer = bench.Peer("time_cv_glmnet.R")?[0];
                    double limit = ProductLimit.OfSearch(size.Rows, size.Features, runs[0].Fit.Model.Candidates.Count);
                    return new[]
                    {
                        $"{size.Rows:N0} × {size.Features:N0}",
                        Bench.Seconds(runs[0].Seconds),
                        Bench.Seconds(runs[1].Seconds),
                        Bench.Seconds(peer),
                        Bench.Ratio(peer, runs[1].Seconds),
                        Bench.Seconds(limit),
                        Bench.Ratio(runs[1].Seconds, limit),
                    };
                }),
            ]
        );

    /// <summary>The cases that the goals for speed are stated in, for the baseline suite.</summary>
    public static IEnumerable<TimedCase> TimedCases() =>
        [
            new("goal: first fit", FirstFit) { CountsCompilation = true },
            .. Sizes.Select(size => new TimedCase(
                $"goal: automatic Lasso, {size.Rows} x {size.Features}",
                () =>
                {
                    Trial trial = LassoSuite.Correlated(size.Rows, size.Features, tasks: 1);
                    return () => TimedCase.Steps(Fit(trial));
                },
                Repeats: size.Rows * size.Features > 1e7 ? 2 : 5
            )),
            new(
                "goal: logistic path",
                () =>
                {
                    Func<IReadOnlyList<MultiTaskTransformer>> fit = ClassifierPathSuite
                        .Prepare(200, 3000, classes: 2)
                        .Fit;
                    return () => TimedCase.Steps([.. fit()]);
                },
                Repeats: 5
            ),
            new Workload("mesh", 2300, 12, 204).AsCase() with
            {
                Name = "goal: one MTW fit",
            },
            AutomaticSuite.Cortex(3, 2100) with
            {
                Name = "goal: automatic MTW",
            },
            new("goal: FromMesh", () =>
            {
                Mesh mesh = SimulatedCohort.Create(20_000, subjects: 0).Mesh;
                return () => mesh.ToMetric(CostNormalization.None).MedianCost is var median ? () => median : null!;
            }),
        ];

    private static MultiTaskTransformer Fit(Trial trial, int? threads = null)
    {
        MLContext ml = Contexts.Create(0);
        return ml
            .Regression.Trainers.Lasso(new LassoOptions { NumberOfThreads = threads })
            .Fit(Views.Wide(ml, trial.Designs[0], trial.Labels));
    }

    /// <summary>The README's problem, in a process that has fitted nothing yet.</summary>
    private static TimedCase.Work FirstFit()
    {
        var random = new Random(0);
        float[] Sensors() => Numbers.Make(100, _ => random.NextSingle() - 0.5f);
        float[][][] designs = Numbers.Make(8, _ => Numbers.Make(12, _ => Sensors()));
        float[][] labels = Numbers.Make(8, site =>
            Array.ConvertAll(designs[site], row =>
                (3 * row[20 + (site % 4)]) - (2 * row[70 + (site % 3)]) + (0.3f * random.NextSingle())
            )
        );
        MLContext ml = Contexts.Create(0);
        return () =>
            TimedCase.Steps(
                ml.Regression.Trainers.MultiTaskWasserstein(GroundMetric.Grid(100), taskColumnName: "Task")
                    .Fit(Views.ByTask(ml, designs, labels))
            );
    }
}
