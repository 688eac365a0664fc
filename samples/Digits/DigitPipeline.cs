using Microsoft.ML.Data;

namespace Samples;

/// <summary>
/// The main job: train with no settings, save, load, and evaluate beside ML.NET's classifiers and the paper's models.
/// </summary>
internal static class DigitPipeline
{
    private const int ImagesOfEach = 10;

    /// <summary>One split of so few images is mostly noise.</summary>
    private const int UsualSplits = 5;

    public static void Run(DigitImages digits, SampleSettings settings)
    {
        Console.WriteLine(
            $"Training on just {ImagesOfEach} images of each of {digits.ByDigit.Length} handwritten digits. The "
                + $"only setting is that the pixels form a grid of {digits.Rows} × {digits.Columns}."
        );
        GroundMetric pixels = GroundMetric.Grid(digits.Rows, digits.Columns);
        Contender[] papers = DigitComparison.PapersModels(pixels);
        int splits = settings.GivenTrials ?? UsualSplits;
        byte[] saved = [];
        string[] names =
        [
            "MultiTaskWasserstein, loaded",
            .. StockTrainers.Multiclass(new()).Select(stock => stock.Name),
            .. papers.Select(contender => contender.Name),
        ];
        MulticlassClassificationMetrics[][] bySplit = ProgressBar.Map(
            "Training",
            Numbers.Make(splits, seed => seed),
            seed =>
            {
                MLContext ml = Contexts.Create(seed);
                (Digit[] training, Digit[] test) = digits.Split(ImagesOfEach, seed);
                IDataView trainingData = digits.View(ml, training);
                ITransformer Train(IEstimator<ITransformer> trainer) =>
                    ml
                        .Transforms.Conversion.MapValueToKey("Label")
                        .Append(trainer)
                        .Append(ml.Transforms.Conversion.MapKeyToValue("PredictedLabel"))
                        .Fit(trainingData);

                ITransformer trained = Train(ml.MulticlassClassification.Trainers.MultiTaskWasserstein(pixels));
                using var file = new MemoryStream();
                ml.Model.Save(trained, trainingData.Schema, file);
                if (seed == 0)
                {
                    saved = file.ToArray();
                }

                ITransformer[] models =
                [
                    ml.Model.Load(new MemoryStream(file.ToArray()), out _),
                    .. StockTrainers.Multiclass(ml).Select(stock => Train(stock.Trainer)),
                    .. papers.Select(own => Train(new MultiTaskClassificationTrainer(ml, own.NewOptions()))),
                ];
                return Array.ConvertAll(models, model =>
                    ml.MulticlassClassification.Evaluate(model.Transform(digits.View(ml, test)))
                );
            }
        );

        settings.Save("digits.zip", path => File.WriteAllBytes(path, saved));
        Terminal.PrintTable(
            $"On all other images, as a mean over {splits} splits (lower is better)",
            ["Trainer", "Error", "Log-loss"],
            names.Select(
                (name, index) =>
                    new[]
                    {
                        name,
                        $"{100 * bySplit.Average(metrics => 1 - metrics[index].MicroAccuracy):F1}%",
                        $"{bySplit.Average(metrics => metrics[index].LogLoss):F2}",
                    }
            )
        );
        ITransformer loaded = new MLContext().Model.Load(settings.PathOf("digits.zip"), out _);
        settings.Save("digits-model.png", path =>
            WeightsFigure.Save(
                path,
                MultiTaskModelParameters.From(loaded),
                notes: null,
                FeaturePlaces.OnGrid([digits.Rows, digits.Columns])
            )
        );
        Console.WriteLine("That picture has each digit's weights: red pixels count for it, and blue ones against.");
    }
}
