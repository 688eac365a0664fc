namespace Benchmarks;

/// <summary>
/// Lasso paths under the logistic and the multinomial loss, on one thread, beside glmnet's at the same gap.
/// </summary>
internal static class ClassifierPathSuite
{
    private const double Tolerance = 1e-4;
    private const int Length = 100;

    public static void Run(Bench bench) =>
        Terminal.PrintTable(
            $"A path of {Length} values down to 1% of the largest, to a relative gap of {Tolerance}",
            ["Problem", "Ours (s)", "glmnet (s)", "its gap", "Times faster"],
            [
                Measure(bench, 500, 20_000, classes: 2),
                Measure(bench, 200, 3000, classes: 2),
                Measure(bench, 500, 5000, classes: 5),
            ]
        );

    /// <summary>A problem with its strengths, and the fit of their path.</summary>
    public static (
        float[][] Design,
        int[] Labels,
        double[] Strengths,
        Func<IReadOnlyList<MultiTaskTransformer>> Fit
    ) Prepare(int rows, int features, int classes)
    {
        // A row's class is the task whose label is largest.
        Trial trial = LassoSuite.Correlated(rows, features, classes);
        int[] labels = Numbers.Make(rows, row => Enumerable.Range(0, classes).MaxBy(task => trial.Labels[task][row]));
        MLContext ml = Contexts.Create(0);
        IDataView data = Views.Load(
            ml,
            Numbers.Make(rows, row => new Example(trial.Designs[0][row], labels[row], labels[row] == 1)),
            features
        );
        data = ml.Transforms.Conversion.MapValueToKey("Label").Fit(data).Transform(data);
        var options = new LassoOptions
        {
            LabelColumnName = classes == 2 ? nameof(Example.Answer) : nameof(Example.Label),
            Loss = classes == 2 ? MultiTaskLoss.Logistic : MultiTaskLoss.Multinomial,
            FitIntercept = false,
            CalibrateProbabilities = false,
            NumberOfThreads = 1,
            ConvergenceTolerance = Tolerance,
        };
        MultiTaskTrainer trainer =
            classes == 2 ? new MultiTaskBinaryTrainer(ml, options) : new MultiTaskClassificationTrainer(ml, options);
        double largest = trainer.GetLargestPenalties(data).L1Regularization!.Value;
        double[] strengths = [.. Numbers.Geometric(largest, largest / 100, Length)];
        return (trial.Designs[0], labels, strengths, () =>
            trainer.FitPath(data, strengths.Select(l1 => new MultiTaskPenalties { L1Regularization = l1 }))
        );
    }

    private static string[] Measure(Bench bench, int rows, int features, int classes)
    {
        (float[][] design, int[] labels, double[] strengths, Func<IReadOnlyList<MultiTaskTransformer>> fitPath) =
            Prepare(rows, features, classes);
        (IReadOnlyList<MultiTaskTransformer> fits, double seconds) = Bench.Time(fitPath, repeats: 3);
        seconds = fits.All(fit => fit.Model.Summary.Converged) ? seconds : double.NaN;

        bench.Hand("x", design);
        bench.Hand("y", labels.Select(label => (double)label));
        bench.Hand("strengths", strengths);
        return
        [
            $"{rows} × {features:N0}, {classes} classes",
            Bench.Seconds(seconds),
            .. LassoSuite.Against(
                bench.Peer("time_glmnet.R", $"{Tolerance}", classes == 2 ? "binomial" : "multinomial"),
                seconds
            ),
        ];
    }

    private sealed record Example(float[] Features, int Label, bool Answer);
}
