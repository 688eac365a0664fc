namespace Benchmarks;

/// <summary>MTW with no settings, on all cores.</summary>
internal static class AutomaticSuite
{
    public static void Run(Bench bench)
    {
        var rows = new List<string[]>();
        if (bench.HasData)
        {
            DigitImages digits = DigitImages.ReadMfeat(Path.Combine(bench.Shared, "data", "mfeat"));
            var runs = Numbers.Make(5, seed =>
            {
                var ml = Contexts.Create(seed);
                var pipeline = ml
                    .Transforms.Conversion.MapValueToKey("Label")
                    .Append(ml.MulticlassClassification.Trainers.MultiTaskWasserstein(GroundMetric.Grid(16, 15)));
                return Bench.Time(() => pipeline.Fit(digits.View(ml, digits.Split(10, seed).Training)), repeats: 1);
            });
            rows.Add([
                "The paper's digits 0-5, 10 images of each",
                Bench.Seconds(runs.Max(run => run.Seconds)),
                $"{runs.Average(run => BlendShare.OfTransport(run.Result.LastTransformer.Model)):F0}%",
                "the slowest of 5 splits",
            ]);
        }

        TimedCase.Measurement? full = Cortex(16, 8000).RunApart(bench);
        rows.Add([
            "16 subjects on 8,000 vertices",
            Bench.Seconds(full?.Seconds),
            $"{full?.Transport:F0}%",
            $"one run: PR-AUC {full?.Result:F2}, peak {full?.PeakMegabytes} MB",
        ]);
        Terminal.PrintTable("One automatic fit", ["Problem", "Seconds", "Transport", "Method"], rows);
    }

    /// <summary>Each model on the paper's digits, 10 images of each.</summary>
    public static IEnumerable<TimedCase> TimedCases(Bench bench) =>
        Models(GroundMetric.Grid(16, 15))
            .Where(_ => bench.HasData)
            .Select(options => new TimedCase(
                NameOf(options),
                () =>
                {
                    DigitImages digits = DigitImages.ReadMfeat(Path.Combine(bench.Shared, "data", "mfeat"));
                    return () => TimedCase.Steps(FitDigits(Contexts.Create(0), digits, options));
                },
                Repeats: 2
            ));

    public static MultiTaskOptions[] Models(GroundMetric metric) =>
        [
            new MultiTaskWassersteinOptions { GroundMetric = metric },
            new LassoOptions(),
            new GroupLassoOptions(),
            new DirtyModelOptions(),
            new MultiLevelLassoOptions(),
        ];

    public static string NameOf(MultiTaskOptions options) =>
        "automatic " + options.GetType().Name.Replace("Options", "", StringComparison.Ordinal);

    /// <summary>On 10 images of each digit.</summary>
    public static MultiTaskTransformer FitDigits(MLContext ml, DigitImages digits, MultiTaskOptions options) =>
        ml
            .Transforms.Conversion.MapValueToKey("Label")
            .Append(new MultiTaskClassificationTrainer(ml, options))
            .Fit(digits.View(ml, digits.Split(10, seed: 0).Training))
            .LastTransformer;

    /// <summary>The whole search on a simulated cortex, for the weights alone. Its result is the PR-AUC.</summary>
    public static TimedCase Cortex(int subjects, int vertices) =>
        new($"search, {subjects} subjects on {vertices} vertices", () =>
        {
            Cohort cohort = SimulatedCohort.Create(vertices, subjects);
            Trial trial = new SourceSimulation(subjects, 5, 2).Draw(cohort, seed: 0);
            MLContext ml = Contexts.Create(0);
            MultiTaskTrainer trainer = ml.Regression.Trainers.MultiTaskWasserstein(
                new MultiTaskWassersteinOptions
                {
                    GroundMetric = cohort.Mesh.ToMetric(),
                    TaskColumnName = "Task",
                    FitIntercept = false,
                }
            );
            return () =>
            {
                MultiTaskModelParameters model = trainer.Fit(trial.ToView(ml)).Model;
                return () =>
                    new(model.Summary.Converged ? trial.Auc(model) : double.NaN, BlendShare.OfTransport(model));
            };
        });
}
