using Microsoft.ML.Runtime;

namespace Mtw.Tests;

/// <summary>Problems and fits for the tests of source localisation.</summary>
internal static class SourceSetup
{
    public const int Features = 60;

    public static GroundMetric Line { get; } = GroundMetric.Grid(Features);

    /// <summary>Three tasks with 3 at feature 10 and −2 at 40 + t, but the last lacks the second.</summary>
    public static Trial Clear(int rows = 30, double signalToNoise = 8) =>
        Draw(
            [
                [(10, 3), (40, -2)],
                [(10, 3), (41, -2)],
                [(10, 3)],
            ],
            rows,
            signalToNoise
        );

    /// <summary>Gaussian designs, and the given weights for each task.</summary>
    public static Trial Draw((int Feature, double Weight)[][] sources, int rows, double signalToNoise, int seed = 0)
    {
        var random = new Random(seed);
        return Trial.Observe(
            Numbers.Make(sources.Length, _ =>
                Numbers.Make(rows, _ => Numbers.Make(Features, _ => (float)random.NextGaussian()))
            ),
            Array.ConvertAll(sources, own =>
                Numbers.Make(Features, feature => own.FirstOrDefault(source => source.Feature == feature).Weight)
            ),
            signalToNoise,
            random
        );
    }

    public static MultiTaskModelParameters Fit(
        Trial trial,
        GroundMetric? metric = null,
        Action<SourceLocalizationOptions>? adjust = null,
        List<string>? warnings = null,
        int seed = 0
    )
    {
        var ml = Contexts.Create(seed);
        ml.Log += (_, message) =>
            (message.Kind == ChannelMessageKind.Warning ? warnings : null)?.Add(message.RawMessage);
        var options = new SourceLocalizationOptions
        {
            GroundMetric = metric ?? Line,
            TaskColumnName = nameof(Views.TaskRow.Task),
            FitIntercept = false,
        };
        adjust?.Invoke(options);
        return ml.Regression.Trainers.SourceLocalization(options).Fit(trial.ToView(ml)).Model;
    }

    /// <summary>The trainer for the rows of a <see cref="Setup"/>.</summary>
    public static MultiTaskRegressionTrainer SourceTrainer(
        this Setup setup,
        Action<SourceLocalizationOptions>? adjust = null
    )
    {
        var options = new SourceLocalizationOptions
        {
            GroundMetric = GroundMetric.Grid(3, 4),
            LabelColumnName = setup.Shape == Shape.ByTask ? nameof(Row.Label) : nameof(Row.Targets),
            TaskColumnName = setup.Shape.HasTasks() ? nameof(Row.Task) : null,
            ExampleWeightColumnName = nameof(Row.Weight),
        };
        adjust?.Invoke(options);
        return new(setup.Context, options);
    }

    public static double[] AllProbabilities(this MultiTaskModelParameters model) =>
        [.. Enumerable.Range(0, model.TaskNames.Count).SelectMany(model.GetSourceProbabilities)];

    /// <summary>
    /// Asserts that the fit is sure of the true features, and weighs them as if it had been told which they are.
    /// </summary>
    public static void AssertFinds(Trial trial, MultiTaskModelParameters model)
    {
        Assert.True(model.Summary.Converged);
        Assert.All(trial.Truth.SelectMany(own => own).Zip(model.AllProbabilities()), pair =>
            Assert.Equal(pair.First != 0, pair.Second > 0.95)
        );
        Close.Relative(
            Enumerable.Range(0, trial.Truth.Length).SelectMany(task => Oracle(trial, task)),
            model.AllWeights(),
            0.05
        );
    }

    /// <summary>Least squares on the true features, by coordinate descent.</summary>
    private static double[] Oracle(Trial trial, int task)
    {
        (float[][] design, double[] weights) = (trial.Designs[task], new double[Features]);
        foreach (
            int feature in Enumerable
                .Range(0, 30 * Features)
                .Select(step => step % Features)
                .Where(feature => trial.Truth[task][feature] != 0)
        )
        {
            double[] scores = Numbers.Multiply(design, weights);
            weights[feature] +=
                design.Select((row, index) => row[feature] * (trial.Labels[task][index] - scores[index])).Sum()
                / design.Sum(row => row[feature] * row[feature]);
        }

        return weights;
    }
}
