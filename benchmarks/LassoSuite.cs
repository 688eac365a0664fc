namespace Benchmarks;

/// <summary>
/// Paths of the Lasso and the group Lasso, on one thread. Each peer's worst relative gap is recomputed from its
/// weights.
/// </summary>
internal static class LassoSuite
{
    private const double Tolerance = 1e-4;
    private const int LassoLength = 100;
    private const int GroupLength = 20;
    private const int GroupTasks = 10;

    public static void Lasso(Bench bench)
    {
        Terminal.PrintTable(
            $"A Lasso path of {LassoLength} values down to 1% of the largest, to a relative gap of {Tolerance}",
            [
                "Problem",
                "Ours (s)",
                "scikit-learn (s)",
                "its gap",
                "Times faster",
                "glmnet (s)",
                "its gap",
                "Times faster",
            ],
            [
                .. LassoProblems(bench)
                    .Select(problem =>
                    {
                        double seconds = TimePath(bench, problem.Draw(), new LassoOptions(), LassoLength);
                        return (string[])
                            [
                                problem.Name,
                                Bench.Seconds(seconds),
                                .. Against(bench.Peer("time_sklearn.py", "1", $"{Tolerance}"), seconds),
                                .. Against(bench.Peer("time_glmnet.R", $"{Tolerance}", "gaussian"), seconds),
                            ];
                    }),
            ]
        );
    }

    public static void Group(Bench bench)
    {
        double seconds = TimePath(bench, GroupProblem(), new GroupLassoOptions(), GroupLength);
        Terminal.PrintTable(
            $"A group Lasso path of {GroupLength} values down to 1% of the largest, to a relative gap of {Tolerance}",
            ["Problem", "Ours (s)", "MultiTaskLasso (s)", "its gap", "Times faster"],
            [
                [
                    $"200 × 3,000, {GroupTasks} tasks",
                    Bench.Seconds(seconds),
                    .. Against(bench.Peer("time_sklearn.py", $"{GroupTasks}", $"{Tolerance}"), seconds),
                ],
            ]
        );
    }

    public static IEnumerable<TimedCase> TimedCases(Bench bench)
    {
        static TimedCase Case(string name, Func<Trial> draw, MultiTaskOptions options, int length) =>
            new(
                name,
                () =>
                {
                    Func<MultiTaskTransformer[]> fit = PreparePath(draw(), options, length).Fit;
                    return () => TimedCase.Steps(fit());
                },
                Repeats: 4
            );
        return
        [
            .. LassoProblems(bench)
                .Select(problem => Case("Lasso path, " + problem.Name, problem.Draw, new LassoOptions(), LassoLength)),
            Case("Group Lasso path", GroupProblem, new GroupLassoOptions(), GroupLength),
        ];
    }

    private static (string Name, Func<Trial> Draw)[] LassoProblems(Bench bench) =>
        [
            ("MEG leadfield", () =>
                new SourceSimulation(1, 5, 0).Draw(
                    bench.HasData
                        ? Cohort.Read(Path.Combine(bench.Shared, "data", "meg"))
                        : SimulatedCohort.Create(2343, subjects: 1),
                    seed: 0
                )
            ),
            ("500 × 20,000", () => Correlated(500, 20_000, tasks: 1)),
        ];

    private static Trial GroupProblem() => Correlated(200, 3000, GroupTasks);

    public static string[] Against(double[]? peer, double ours) =>
        [Bench.Seconds(peer?[0]), $"{peer?[1]:0e0}", Bench.Ratio(peer?[0], ours)];

    /// <summary>Times ours, and hands the same problem and strengths to the peers.</summary>
    private static double TimePath(Bench bench, Trial trial, MultiTaskOptions options, int length)
    {
        (MultiTaskPenalties[] path, Func<MultiTaskTransformer[]> fitPath) = PreparePath(trial, options, length);
        bench.Hand("x", trial.Designs[0]);
        bench.Hand("y", trial.Labels);
        bench.Hand(
            "strengths",
            path.Select(penalties => (penalties.L1Regularization ?? penalties.GroupRegularization)!.Value)
        );
        (MultiTaskTransformer[] fits, double seconds) = Bench.Time(fitPath, repeats: 3);
        return fits.All(fit => fit.Model.Summary.Converged) ? seconds : double.NaN;
    }

    private static (MultiTaskPenalties[] Path, Func<MultiTaskTransformer[]> Fit) PreparePath(
        Trial trial,
        MultiTaskOptions options,
        int length
    )
    {
        var ml = Contexts.Create(0);
        (options.FitIntercept, options.NumberOfThreads, options.ConvergenceTolerance) = (false, 1, Tolerance);
        var trainer = new MultiTaskRegressionTrainer(ml, options);
        IDataView data = Views.Wide(ml, trial.Designs[0], trial.Labels);
        MultiTaskPenalties largest = trainer.GetLargestPenalties(data);
        MultiTaskPenalties[] path =
        [
            .. Numbers
                .Geometric(1, 0.01, length)
                .Select(fraction => new MultiTaskPenalties
                {
                    L1Regularization = fraction * largest.L1Regularization,
                    GroupRegularization = fraction * largest.GroupRegularization,
                }),
        ];
        return (path, () => [.. trainer.FitPath(data, path)]);
    }

    /// <summary>Neighbouring features correlate by 0.8, and the tasks share 30 of them.</summary>
    public static Trial Correlated(int rows, int features, int tasks)
    {
        var random = new Random(0);
        float[][] design = Numbers.Make(rows, _ =>
        {
            double value = random.NextGaussian();
            return Numbers.Make(features, _ => (float)(value = (0.8 * value) + (0.6 * random.NextGaussian())));
        });
        double[][] truth = Numbers.Make(tasks, _ =>
            Numbers.Make(features, feature => feature % (features / 30) == 0 ? random.NextGaussian() : 0)
        );
        return Trial.Observe([.. Enumerable.Repeat(design, tasks)], truth, signalToNoise: 3, random);
    }
}
