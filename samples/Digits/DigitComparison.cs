using Microsoft.ML.Data;

namespace Samples;

/// <summary>
/// The paper's second experiment: its four models, one-vs-all on targets of 0 and 1. Beside them stand MTW with no
/// settings at all, and ML.NET's own classifiers. All penalties are chosen automatically.
/// </summary>
internal static class DigitComparison
{
    public static void Run(DigitImages digits, SampleSettings settings)
    {
        int[] sizes = settings.Full ? [10, 15, 20, 50] : [10, 20];
        GroundMetric pixels = GroundMetric.Grid(digits.Rows, digits.Columns);
        Contender[] contenders = [Contender.All(pixels)[0], .. PapersModels(pixels)];
        string[] names =
        [
            .. contenders.Select(contender => contender.Name),
            .. StockTrainers.Multiclass(new()).Select(stock => stock.Name),
        ];
        Outcome[][][] outcomes = Comparison.Repeat("Comparison", sizes, settings.Trials, (size, seed) =>
            Trial(digits, contenders, size, seed)
        );
        double[][] Scores(int size, Func<Outcome, double> score) =>
            Array.ConvertAll(outcomes[size], trial => Array.ConvertAll(trial, outcome => score(outcome)));
        Comparison BySize(Func<Outcome, double> score) =>
            new(
                Array.ConvertAll(sizes, size => $"{size}"),
                names,
                Numbers.Make(sizes.Length, size => Scores(size, score))
            );

        Comparison errors = BySize(outcome => 100 * (1 - outcome.Metrics.MicroAccuracy));
        var byDigit = new Comparison(
            Array.ConvertAll(digits.ByDigit, images => images[0].Label),
            names,
            Numbers.Make(digits.ByDigit.Length, digit =>
                Scores(0, outcome => 100 * (1 - outcome.Metrics.ConfusionMatrix.PerClassRecall[digit]))
            )
        );
        errors.Print("Error in %", "Images a class", decimals: 1, lowerIsBetter: true);
        BySize(outcome => outcome.Metrics.LogLoss)
            .Print("Log-loss", "Images a class", decimals: 2, lowerIsBetter: true);
        byDigit.Print($"Error in % with {sizes[0]} images a class", "Digit", decimals: 1, lowerIsBetter: true);

        settings.Save("digits-error.png", path =>
            Panels.SavePanels(
                path,
                [
                    Figures.Curves(errors, "Digits: no settings", "Training images of each class", "Error (%)"),
                    Figures.Curves(
                        byDigit,
                        $"By digit, with {sizes[0]} images of each",
                        "Digit",
                        "Error (%)",
                        joined: false
                    ),
                ],
                columns: 2,
                panelWidth: 620,
                panelHeight: 520
            )
        );
        settings.Save("digits-weights.png", path =>
            Panels.SavePanels(
                path,
                [
                    .. from index in Enumerable.Range(0, contenders.Length)
                    let model = outcomes[0][0][index].Model!
                    from task in Enumerable.Range(0, model.TaskNames.Count)
                    select Figures.Map(
                        model.GetWeights(task),
                        digits.Columns,
                        $"{names[index]}: {model.TaskNames[task]}"
                    ),
                ],
                digits.ByDigit.Length,
                panelWidth: 140,
                panelHeight: 172
            )
        );
    }

    /// <summary>The sparse models alone, under the squared loss.</summary>
    public static Contender[] PapersModels(GroundMetric pixels) =>
        Array.ConvertAll(Contender.All(pixels), contender =>
        {
            MultiTaskOptions AsInThePaper()
            {
                MultiTaskOptions options = contender.NewOptions();
                (options.Loss, options.FitBackground) = (MultiTaskLoss.Squared, false);
                return options;
            }

            return new Contender(contender.Name == "MTW" ? "Paper's MTW" : contender.Name, AsInThePaper);
        });

    private static Outcome[] Trial(DigitImages digits, Contender[] contenders, int size, int seed)
    {
        var ml = Contexts.Create(seed);
        (Digit[] training, Digit[] test) = digits.Split(size, seed);
        Outcome Evaluate(IEstimator<ITransformer> trainer)
        {
            var model = ml.Transforms.Conversion.MapValueToKey("Label").Append(trainer).Fit(digits.View(ml, training));
            return new(
                ml.MulticlassClassification.Evaluate(model.Transform(digits.View(ml, test))),
                trainer is MultiTaskTrainer ? MultiTaskModelParameters.From(model) : null
            );
        }

        MultiTaskClassificationTrainer Ours(Contender contender)
        {
            MultiTaskOptions options = contender.NewOptions();
            options.NumberOfThreads = 1;
            return new(ml, options);
        }

        return
        [
            .. contenders.Select(Ours).Select(Evaluate),
            .. StockTrainers.Multiclass(ml).Select(stock => Evaluate(stock.Trainer)),
        ];
    }

    private sealed record Outcome(MulticlassClassificationMetrics Metrics, MultiTaskModelParameters? Model);
}
