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
    /// <param name="kind">
    /// classes, wide, long or binary; or classes or wide followed by "by task". Tasks are unequal. With "gaps", a fifth
    /// of the targets are missing.
    /// </param>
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
                [
                    .. targets.Select(
                        (target, slot) => kind.Contains("gaps") && row >= 5 && (row + slot) % 7 < 2 ? float.NaN : target
                    ),
                ],
                (uint)(row < 15 && kind.Contains("by task") ? row / 5 : Array.IndexOf(targets, targets.Max())),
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

    /// <summary>The outputs of a task, which is 1 unless the model counts tasks and outputs apart.</summary>
    public int Outputs => Kind.Contains("by task") ? Tasks : 1;

    /// <summary>In the order of the model's biases.</summary>
    public int Responses => Tasks * Outputs;

    public string LabelColumn =>
        Label switch
        {
            "classes" => "Class",
            "wide" => "Targets",
            "long" => "Label",
            _ => "Answer",
        };

    public string? TaskColumn => HasTasks ? "Task" : null;

    private string Label => Kind.Split(' ')[0];

    private bool HasTasks => Outputs > 1 || Label is "long" or "binary";

    public MultiTaskModelParameters Fit(MultiTaskOptions options, double tolerance = 1e-12)
    {
        options.LabelColumnName = LabelColumn;
        options.TaskColumnName = TaskColumn;
        options.ExampleWeightColumnName = "Weight";
        (options.ConvergenceTolerance, options.CalibrateProbabilities) = (tolerance, false);
        MultiTaskTrainer trainer = Label switch
        {
            "classes" => new MultiTaskClassificationTrainer(_ml, options),
            "binary" => new MultiTaskBinaryTrainer(_ml, options),
            _ => new MultiTaskRegressionTrainer(_ml, options),
        };
        MultiTaskModelParameters model = trainer.Fit(Views.Load(_ml, Rows, Features)).Model;
        Assert.True(model.Summary.Converged, $"Gap {model.Summary.DualityGap} at {model.Penalties}.");
        return model;
    }

    /// <summary>The rows as the trainer reads them, with the kind of label that a loss is for.</summary>
    public (Dataset Data, LabelKind Labels) Read(MultiTaskLoss loss)
    {
        LabelKind labels = loss switch
        {
            MultiTaskLoss.Squared => LabelKind.Number,
            MultiTaskLoss.Logistic => LabelKind.Boolean,
            _ => LabelKind.Class,
        };
        var roles = new ColumnRoles(LabelColumn, "Features", TaskColumn, "Weight", labels);
        return (TrainingDataReader.Read(Views.Load(new(0), Rows, Features), roles, _ => { }, default).Rows, labels);
    }

    public Example[] RowsOf(int response) =>
        Array.FindAll(Rows, row =>
            (!HasTasks || row.Task == response / Outputs)
            && !float.IsNaN(Label == "wide" ? row.Targets[response % Tasks] : 0)
        );

    /// <summary>Minus the gradient of the loss in each response's weights, and then in its bias.</summary>
    public double[][] Slopes(
        MultiTaskModelParameters model,
        MultiTaskLoss loss,
        Func<double, double>? residualOf = null
    ) => Numbers.Make(Responses, response =>
        {
            Example[] rows = RowsOf(response);
            int task = response % Tasks;
            double[] residuals = Array.ConvertAll(rows, row =>
            {
                double[] scores = Numbers.Make(Tasks, own =>
                    model.Biases[response - task + own]
                    + row.Features.Zip(model.ByResponse(model.GetWeights)(response - task + own), (x, weight) =>
                            x * weight
                        )
                        .Sum()
                );
                double label = Label switch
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
                return row.Weight
                    * (residualOf?.Invoke(label - predicted) ?? label - predicted)
                    / rows.Sum(other => other.Weight);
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
