using Microsoft.ML.Data;

namespace Samples;

/// <summary>The main job: train with no settings, save, load, and evaluate with ML.NET's own evaluator.</summary>
internal static class DigitPipeline
{
    private const int ImagesOfEach = 10;

    public static void Run(DigitImages digits, SampleSettings settings)
    {
        var ml = Contexts.Create(seed: 0);
        (Digit[] training, Digit[] test) = digits.Split(ImagesOfEach, seed: 0);
        IDataView trainingData = digits.View(ml, training);
        Console.WriteLine(
            $"Training on {ImagesOfEach} images of each of {digits.ByDigit.Length} digits, "
                + $"{digits.Rows} × {digits.Columns} pixels each."
        );

        var options = new MultiTaskWassersteinOptions
        {
            GroundMetric = GroundMetric.Grid(digits.Rows, digits.Columns),
            Progress = new ProgressBar("MTW"),
        };
        var pipeline = ml
            .Transforms.Conversion.MapValueToKey("Label")
            .Append(ml.MulticlassClassification.Trainers.MultiTaskWasserstein(options))
            .Append(ml.Transforms.Conversion.MapKeyToValue("PredictedLabel"));
        ITransformer trained = pipeline.Fit(trainingData);
        settings.Save("digits.zip", path => ml.Model.Save(trained, trainingData.Schema, path));

        ITransformer loaded = ml.Model.Load(settings.PathOf("digits.zip"), out _);
        MultiTaskModelParameters model = MultiTaskModelParameters.From(loaded);
        Console.WriteLine(model.Explain());
        Console.WriteLine(
            $"Converged: {model.Summary.Converged}, " + $"to a duality gap of {model.Summary.DualityGap:0.0e0}"
        );

        MulticlassClassificationMetrics metrics = ml.MulticlassClassification.Evaluate(
            loaded.Transform(digits.View(ml, test))
        );
        Console.WriteLine(
            $"\nAccuracy of the loaded model on {test.Length} other images: "
                + $"{100 * metrics.MicroAccuracy:F1}%, log-loss {metrics.LogLoss:F3}"
        );
        Console.WriteLine(metrics.ConfusionMatrix.GetFormattedConfusionTable());
    }
}
