namespace Mtw.Tests;

/// <summary>
/// Seeded, weighted rows on a 4 × 5 grid with every kind of label, and the slopes of each loss written out plainly.
/// </summary>
internal sealed class LabelledProblem
{
    public const int Features = 20;
    public const int Tasks = 3;

    private readonly MLContext _ml = Contexts.Create(0);

    /// <param name="seed">Seeds the rows.</param>
    /// <param name="kind">classes, wide, long or binary. The last two have unequal tasks.</param>
    /// <param name="count">The rows.</param>
    public LabelledProblem(int seed, string kind, int count)
    {
        var random = new Random(seed);
        Kind = kind;
        Rows = Numbers.Make(count, row =>
        {
            float[] x = Numbers.Make(Features, feature => (float)(random.NextGaussian() + (feature % 3)));
            float[] targets = Numbers.Make(Tasks, task =>
                (float)(x[6 + task] - (task % 3) + (0.5 * (x[0] + x[1] - 1)) + (0.7 * random.NextGaussian()))
            );
            int own = Math.Min(row % 5, Tasks - 1);

            // The first rows give every task both answers.
            bool answer = row < 10 ? row < 5 : targets[own] > 0;
            return new Example(
                x,
                targets,
                (uint)Array.IndexOf(targets, targets.Max()),
                own,
                targets[own] + own,
                answer,
                1 + random.Next(3)
            );
        });
    }

    public static GroundMetric Metric { get; } = GroundMetric.Grid(4, 5);

    public string Kind { get; }

    public Example[] Rows { get; }

    public MultiTaskModelParameters Fit(MultiTaskOptions options, double tolerance = 1e-12)
    {
        options.LabelColumnName = Kind switch
        {
            "classes" => "Class",
            "wide" => "Targets",
            "long" => "Label",
            _ => "Answer",
        };
        (options.TaskColumnName, options.ExampleWeightColumnName) = (
            Kind is "long" or "binary" ? "Task" : null,
            "Weight"
        );
        (options.ConvergenceTolerance, options.CalibrateProbabilities) = (tolerance, false);
        MultiTaskTrainer trainer = Kind switch
        {
            "classes" => new MultiTaskClassificationTrainer(_ml, options),
            "binary" => new MultiTaskBinaryTrainer(_ml, options),
            _ => new MultiTaskRegressionTrainer(_ml, options),
        };
        MultiTaskModelParameters model = trainer.Fit(Views.Load(_ml, Rows, Features)).Model;
        Assert.True(model.Summary.Converged, $"Gap {model.Summary.DualityGap} at {model.Penalties}.");
        return model;
    }

    public Example[] RowsOf(int task) => Array.FindAll(Rows, row => Kind is "classes" or "wide" || row.Task == task);

    /// <summary>Minus the gradient of the loss in each task's weights, and then in its bias.</summary>
    public double[][] Slopes(MultiTaskModelParameters model, MultiTaskLoss loss) => Numbers.Make(Tasks, task =>
        {
            Example[] rows = RowsOf(task);
            double[] residuals = Array.ConvertAll(rows, row =>
            {
                double[] scores = Numbers.Make(Tasks, own =>
                    model.Biases[own] + row.Features.Zip(model.GetWeights(own), (x, weight) => x * weight).Sum()
                );
                double label = Kind switch
                {
                    "classes" => row.Class == task ? 1 : 0,
                    "wide" => row.Targets[task],
                    "long" => row.Label,
                    _ => row.Answer ? 1 : 0,
                };
                double predicted = loss switch
                {
                    MultiTaskLoss.Logistic => 1 / (1 + Math.Exp(-scores[task])),
                    MultiTaskLoss.Multinomial => 1 / scores.Sum(score => Math.Exp(score - scores[task])),
                    _ => scores[task] + (Kind == "binary" ? 0.5 : 0),
                };
                return row.Weight * (label - predicted) / rows.Sum(other => other.Weight);
            });
            return Numbers.Make(Features + 1, feature =>
                rows.Zip(residuals, (row, residual) => (feature < Features ? row.Features[feature] : 1) * residual)
                    .Sum()
            );
        });

    public sealed record Example(
        float[] Features,
        [property: VectorType(Tasks)] float[] Targets,
        [property: KeyType(Tasks)] uint Class,
        int Task,
        float Label,
        bool Answer,
        float Weight
    );
}
