using Microsoft.ML.Data;

namespace Samples;

/// <summary>Trains on three quarters of the user's rows, and scores the rest beside a stock trainer.</summary>
internal static class HeldOutTrial
{
    public static void Run(UserData examples, FeaturePlaces places, SampleSettings settings)
    {
        // Every task and class keeps rows to train on.
        var random = new Random(0);
        Example[][] groups =
        [
            .. examples.Rows.GroupBy(row => (row.Task, row.Class)).Select(same => random.Shuffled(same.ToArray())),
        ];
        Example[] test = [.. groups.SelectMany(rows => rows[..((rows.Length + 1) / 4)])];
        Example[] training = [.. groups.SelectMany(rows => rows[((rows.Length + 1) / 4)..])];
        string[] classes = examples.Classes;
        if (test.Length == 0 || (examples.HasTasks && classes.Length > 2))
        {
            throw new ArgumentException(
                test.Length == 0
                    ? "No task or class has three rows, so none can be held out. Check --label and --task."
                    : $"With --task, the labels must be numbers or two classes, and here are {classes.Length}. "
                        + "Leave --task out, or pass --labels-are numbers."
            );
        }

        MLContext ml = Contexts.Create(seed: 0);
        ml.Log += (_, message) =>
            (
                message.Kind == Microsoft.ML.Runtime.ChannelMessageKind.Warning
                && message.Source.Contains("Trainer; Training", StringComparison.Ordinal)
                    ? Console.Error
                    : null
            )?.WriteLine(message.RawMessage);
        IDataView View(Example[] rows) =>
            classes.Length == 0 ? Load(rows, row => row.Number)
            : examples.HasTasks ? Load(rows, row => row.Class == classes[^1])
            : Load(rows, row => row.Class);
        IDataView Load<T>(Example[] rows, Func<Example, T> label) =>
            Views.Load(
                ml,
                Array.ConvertAll(rows, row => new Row<T>(row.Features, label(row), row.Task)),
                examples.FeatureCount
            );

        MultiTaskOptions options = places.Metric is null
            ? new LassoOptions()
            : new MultiTaskWassersteinOptions { GroundMetric = places.Metric };
        options.TaskColumnName = examples.HasTasks ? "Task" : null;
        Job job = JobFor(ml, examples);
        ITransformer ours = ProgressBar.Show("Training", progress =>
        {
            options.Progress = progress;
            return job.Around(job.Ours(options)).Fit(View(training));
        });

        // A stock trainer fits one model, so the task becomes one of its features.
        IEstimator<ITransformer> stock = examples.HasTasks
            ? ml
                .Transforms.Categorical.OneHotEncoding("Tasks", "Task")
                .Append(ml.Transforms.Concatenate("Features", "Features", "Tasks"))
                .Append(job.Stock.Trainer)
            : job.Stock.Trainer;
        MultiTaskModelParameters model = MultiTaskModelParameters.From(ours);
        Comparison.PrintTable(
            $"On {test.Length} held-out rows, after training on the other {training.Length}",
            ["Trainer", job.Measure],
            [
                [$"{model.Kind}", job.Error(ours.Transform(View(test)))],
                [job.Stock.Name, job.Error(job.Around(stock).Fit(View(training)).Transform(View(test)))],
            ]
        );
        Console.WriteLine(model.Explain());
        settings.Save("model.zip", path => ml.Model.Save(ours, View(training).Schema, path));
        settings.Save("weights.png", path => Figures.SaveWeights(path, model, places.PictureColumns));
        Console.WriteLine(
            $"The model takes a column Features{(examples.HasTasks ? " and a column Task" : "")}."
                + (examples.HasTasks && classes.Length > 0 ? $" It predicts whether the class is '{classes[^1]}'." : "")
                + (
                    places.Metric is null
                        ? " If your features sit somewhere, --grid or --points may lower its error."
                        : ""
                )
        );
    }

    private static Job JobFor(MLContext ml, UserData examples) =>
        examples.Classes.Length == 0
            ? new(
                options => new MultiTaskRegressionTrainer(ml, options),
                StockTrainers.Regression(ml),
                trainer => trainer,
                "Root mean squared error",
                scored => $"{ml.Regression.Evaluate(scored).RootMeanSquaredError:G4}"
            )
        : examples.HasTasks
            ? new(
                options => new MultiTaskBinaryTrainer(ml, options),
                StockTrainers.Binary(ml),
                trainer => trainer,
                "Error",
                scored => $"{100 * ShareWrong(scored):F1}%"
            )
        : new(
            options => new MultiTaskClassificationTrainer(ml, options),
            StockTrainers.Multiclass(ml)[^1],
            trainer =>
                ml.Transforms.Conversion.MapValueToKey(
                        "Label",
                        keyOrdinality: Microsoft.ML.Transforms.ValueToKeyMappingEstimator.KeyOrdinality.ByValue
                    )
                    .Append(trainer)
                    .Append(ml.Transforms.Conversion.MapKeyToValue("PredictedLabel")),
            "Error",
            scored => $"{100 * (1 - ml.MulticlassClassification.Evaluate(scored).MicroAccuracy):F1}%"
        );

    /// <summary>ML.NET's binary evaluator refuses rows that are all of one class.</summary>
    private static double ShareWrong(IDataView scored) =>
        scored
            .GetColumn<bool>("Label")
            .Zip(scored.GetColumn<bool>("PredictedLabel"))
            .Average(pair => pair.First == pair.Second ? 0 : 1);

    /// <summary>What differs between regression, yes or no, and classes.</summary>
    private sealed record Job(
        Func<MultiTaskOptions, MultiTaskTrainer> Ours,
        (string Name, IEstimator<ITransformer> Trainer) Stock,
        Func<IEstimator<ITransformer>, IEstimator<ITransformer>> Around,
        string Measure,
        Func<IDataView, string> Error
    );

    private sealed record Row<T>(float[] Features, T Label, string Task);
}
