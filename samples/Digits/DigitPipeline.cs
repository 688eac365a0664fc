using Microsoft.ML.Data;

namespace Samples;

/// <summary>The main job: train with no settings, save, load, and evaluate beside ML.NET's own classifiers.</summary>
internal static class DigitPipeline
{
    private const int ImagesOfEach = 10;

    public static void Run(DigitImages digits, SampleSettings settings)
    {
        MLContext ml = Contexts.Create(seed: 0);
        (Digit[] training, Digit[] test) = digits.Split(ImagesOfEach, seed: 0);
        (IDataView trainingData, IDataView testData) = (digits.View(ml, training), digits.View(ml, test));
        ITransformer Train(IEstimator<ITransformer> trainer) =>
            ml
                .Transforms.Conversion.MapValueToKey("Label")
                .Append(trainer)
                .Append(ml.Transforms.Conversion.MapKeyToValue("PredictedLabel"))
                .Fit(trainingData);

        Console.WriteLine(
            $"Training on just {ImagesOfEach} images of each of {digits.ByDigit.Length} handwritten digits. The "
                + $"only setting is that the pixels form a grid of {digits.Rows} × {digits.Columns}."
        );
        GroundMetric pixels = GroundMetric.Grid(digits.Rows, digits.Columns);
        ITransformer trained = ProgressBar.Show("Training", progress =>
            Train(
                ml.MulticlassClassification.Trainers.MultiTaskWasserstein(
                    new MultiTaskWassersteinOptions { GroundMetric = pixels, Progress = progress }
                )
            )
        );
        settings.Save("digits.zip", path => ml.Model.Save(trained, trainingData.Schema, path));
        ITransformer loaded = ml.Model.Load(settings.PathOf("digits.zip"), out _);

        string[] Row(string name, ITransformer model)
        {
            MulticlassClassificationMetrics metrics = ml.MulticlassClassification.Evaluate(model.Transform(testData));
            return [name, $"{100 * (1 - metrics.MicroAccuracy):F1}%", $"{metrics.LogLoss:F2}"];
        }

        Comparison.PrintTable(
            $"On the {test.Length:N0} other images (lower is better)",
            ["Trainer", "Error", "Log-loss"],
            [
                Row("MultiTaskWasserstein, loaded", loaded),
                .. StockTrainers.Multiclass(ml).Select(stock => Row(stock.Name, Train(stock.Trainer))),
            ]
        );
        settings.Save("digits-model.png", path =>
            Figures.SaveWeights(path, MultiTaskModelParameters.From(loaded), digits.Columns)
        );
        Console.WriteLine("That picture has each digit's weights: red pixels count for it, and blue ones against.");
    }
}
