namespace Benchmarks;

/// <summary>
/// MTW with no settings on dense truths that are large in each direction, beside one plain ridge at a strength that is
/// given, which is this library's background alone.
/// </summary>
internal static class BlendSizeSuite
{
    private static readonly Size[] Sizes =
    [
        new("1,800 × 2,025", 1800, [45, 45]),
        new("60,000 × 784", 60_000, [28, 28]),
        new("60,000 × 784, 10 classes", 60_000, [28, 28], Classes: 10),
        new("300 classes × 3 rows × 64", 900, [64], Classes: 300),
        new("240 tasks × 3 rows × 600", 720, [600], Tasks: 240),
        new("10,000 tasks × 3 rows × 20", 30_000, [20], Tasks: 10_000),
    ];

    public static void Run(Bench bench)
    {
        Measure(new("", 100, [20], Classes: 3));
        Terminal.PrintTable(
            "Untuned MTW on large data",
            ["Data", "Seconds", "R² or accuracy", "Transport", "Converged", "One ridge without tasks (s)"],
            [.. Sizes.Where(size => size.Name.Contains(bench.Only, StringComparison.Ordinal)).Select(Measure)]
        );
    }

    private static string[] Measure(Size size)
    {
        var random = new Random(0);
        GroundMetric grid = GroundMetric.Grid(size.Shape);
        int features = grid.FeatureCount;
        float[] Gaussians() => Numbers.Make(features, _ => (float)random.NextGaussian());
        float[][] truth = Numbers.Make(Math.Max(1, size.Classes), _ => Gaussians());

        // A label is w·x + 0.3 noise for a w of length 1. The centres of classes are the further apart the more there
        // are.
        float spread = MathF.Sqrt(4 * MathF.Log(Math.Max(1, size.Classes)) / features);
        Views.TaskRow Draw(int row)
        {
            float[] x = Gaussians();
            return size.Classes > 0
                ? new(
                    [.. x.Zip(truth[row % size.Classes], (noise, center) => noise + (spread * center))],
                    row % size.Classes,
                    0
                )
                : new(
                    x,
                    (x.Zip(truth[0], (a, b) => a * b).Sum() / MathF.Sqrt(features))
                        + (0.3f * (float)random.NextGaussian()),
                    row % size.Tasks
                );
        }

        MLContext ml = Contexts.Create(0);
        IDataView training = Views.Load(ml, Numbers.Make(size.Rows, Draw), features);
        IDataView test = Views.Load(ml, Numbers.Make(3000, Draw), features);
        (ITransformer Model, double Seconds) Fit(MultiTaskOptions options) =>
            Bench.Time<ITransformer>(
                () =>
                    size.Classes > 0
                        ? ml
                            .Transforms.Conversion.MapValueToKey("Label")
                            .Append(new MultiTaskClassificationTrainer(ml, options))
                            .Fit(training)
                        : new MultiTaskRegressionTrainer(ml, options).Fit(training),
                repeats: 1
            );

        (ITransformer model, double seconds) = Fit(
            new MultiTaskWassersteinOptions { GroundMetric = grid, TaskColumnName = size.Tasks > 1 ? "Task" : null }
        );
        double score =
            size.Classes > 0
                ? ml.MulticlassClassification.Evaluate(model.Transform(test)).MicroAccuracy
                : ml.Regression.Evaluate(model.Transform(test)).RSquared;
        var ridge = new LassoOptions
        {
            Candidates = [new() { L1Regularization = 1e6, BackgroundRegularization = 0.1 }],
            CalibrateProbabilities = false,
        };
        return
        [
            size.Name,
            Bench.Seconds(seconds),
            $"{score:F2}",
            $"{BlendShare.OfTransport(MultiTaskModelParameters.From(model)):F0}%",
            $"{MultiTaskModelParameters.From(model).Summary.Converged}",
            Bench.Seconds(Fit(ridge).Seconds),
        ];
    }

    private sealed record Size(string Name, int Rows, int[] Shape, int Classes = 0, int Tasks = 1);
}
