namespace Mtw.Tests;

/// <summary>
/// A seeded long problem on a small grid, with correlated features and unequal rows. It has no intercept.
/// </summary>
internal sealed class RandomProblem
{
    private readonly MLContext _ml = Contexts.Create(0);

    public RandomProblem(int seed, int[]? shape = null, int? tasks = null, int? rows = null)
    {
        Random = new(seed);
        shape ??= [Random.Next(2, 9), Random.Next(2, 9)];
        int taskCount = tasks ?? Random.Next(1, 5);
        int rowCount = rows ?? Random.Next(5, 30);
        double correlation = 0.9 * Random.Next(2);
        Metric = GroundMetric.Grid(shape);
        int[] sources = Numbers.Make(3, _ => Random.Next(Metric.FeatureCount - 1));
        Trial = Trial.Observe(Numbers.Make(taskCount, _ => Numbers.Make(rowCount + Random.Next(4), _ =>
                {
                    double value = Random.NextGaussian();
                    return Numbers.Make(Metric.FeatureCount, _ =>
                        (float)(
                            value =
                                (correlation * value)
                                + (Math.Sqrt(1 - (correlation * correlation)) * Random.NextGaussian())
                        )
                    );
                })), Numbers.Make(taskCount, _ =>
            {
                double[] weights = new double[Metric.FeatureCount];
                Array.ForEach(sources, source =>
                    weights[source + Random.Next(2)] = (source == sources[2] ? -1 : 1) * (1 + Random.NextDouble())
                );
                return weights;
            }), signalToNoise: 5, Random, noiseRatio: 3);
        LargestL1 = Correlations(task => new double[Metric.FeatureCount]).Max(own => own.Max(Math.Abs));
    }

    public static TheoryData<int> Seeds => new(Enumerable.Range(0, 12));

    public Random Random { get; }

    public GroundMetric Metric { get; }

    public Trial Trial { get; }

    public int Tasks => Trial.Designs.Length;

    public double LargestL1 { get; }

    public double LogUniform(double low, double high) => low * Math.Pow(high / low, Random.NextDouble());

    public MultiTaskTrainer Trainer(MultiTaskOptions options, double tolerance = 1e-14)
    {
        (options.TaskColumnName, options.FitIntercept, options.ConvergenceTolerance) = (
            nameof(Views.TaskRow.Task),
            false,
            tolerance
        );
        return new MultiTaskRegressionTrainer(_ml, options);
    }

    public IDataView View() => Trial.ToView(_ml);

    /// <summary>The problem as the solvers take it.</summary>
    public Problem Prepare(bool tensorPath = false, bool nonNegative = false)
    {
        TrainingData data = TrainingDataReader.Read(
            View(),
            new("Label", "Features", "Task", null, LabelKind.Number),
            _ => { },
            default
        );
        return ProblemBuilder.Build(
            data.Rows, new(false, false, nonNegative), ComputeContext.On(TorchSharp.torch.CPU, 1, tensorPath)
        );
    }

    public MultiTaskModelParameters Fit(MultiTaskOptions options, double tolerance = 1e-14)
    {
        MultiTaskModelParameters model = Trainer(options, tolerance).Fit(View()).Model;
        Assert.True(model.Summary.Converged, $"Gap {model.Summary.DualityGap} at {model.Penalties}.");
        return model;
    }

    public double[] Residuals(int task, IReadOnlyList<double> weights) =>
        [.. Trial.Labels[task].Zip(Numbers.Multiply(Trial.Designs[task], weights), (label, fit) => label - fit)];

    /// <summary>Minus the gradient of each task's loss: Xᵀ(y − Xθ) / n.</summary>
    public double[][] Correlations(Func<int, IReadOnlyList<double>> weights) => Numbers.Make(Tasks, task =>
        {
            double[] residuals = Residuals(task, weights(task));
            return Numbers.Make(Metric.FeatureCount, feature =>
                Trial.Designs[task].Zip(residuals, (row, residual) => row[feature] * residual).Average()
            );
        });
}
