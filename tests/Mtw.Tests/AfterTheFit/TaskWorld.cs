namespace Mtw.Tests;

/// <summary>
/// Tasks whose weights and biases scatter around common ones, as <see cref="Row"/>s that suit every shape.
/// </summary>
internal static class TaskWorld
{
    /// <param name="task">Its number, which names it and seeds its weights.</param>
    /// <param name="count">The rows.</param>
    /// <param name="seed">Seeds them.</param>
    /// <param name="noise">The deviation of the labels' noise.</param>
    public static Row[] Rows(int task, int count, int seed = 0, double noise = 0.3)
    {
        var own = new Random(task);
        (double[] biases, double[] slopes) = (
            Numbers.Make(3, _ => 2 * own.NextGaussian()),
            Numbers.Make(3, _ => own.NextGaussian())
        );
        var random = new Random((1000 * seed) + task + 100);
        return Numbers.Make(count, _ =>
        {
            float[] x = Numbers.Make(Setup.FeatureCount, _ => (float)random.NextGaussian());
            float[] targets = Numbers.Make(3, target =>
                (float)(
                    biases[target] + (slopes[target] * x[1]) + (3 * x[5 + target]) + (noise * random.NextGaussian())
                )
            );
            return new Row(x, targets[0], NameOf(task), targets, Setup.Names[Array.IndexOf(targets, targets.Max())]);
        });
    }

    /// <summary>The rows of the tasks from 1 on.</summary>
    public static Row[] Tasks(int tasks, int rowsOfEach, int seed = 0) =>
        [.. Enumerable.Range(1, tasks).SelectMany(task => Rows(task, rowsOfEach, seed))];

    public static string NameOf(int task) => $"task {task:D2}";

    /// <summary>The mean squared error, or the log-loss.</summary>
    public static double Loss(this Setup setup, ITransformer model, Row[] rows)
    {
        float[][] scores = SavedModel.ScoresOf(model.Transform(setup.View(rows)));
        return rows.Zip(scores, (row, own) =>
                setup.Shape.HasClasses()
                    ? -Math.Log(own[Array.IndexOf(Setup.Names, row.Class)])
                    : own.Zip(row.Targets, (score, label) => Math.Pow(score - label, 2)).Average()
            )
            .Average();
    }

    public static MultiTaskTransformer FitBlend(
        this Setup setup,
        Row[] rows,
        Action<MultiTaskOptions>? adjust = null
    ) =>
        setup.Fit(
            rows,
            options =>
            {
                (options.FitBackground, options.ScoreUnseenTasks, options.ConvergenceTolerance) = (true, true, 1e-8);
                adjust?.Invoke(options);
            },
            strength: null
        );
}
