using Microsoft.ML.Trainers;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// ML.NET's own linear trainers with their default settings, on normalised features as its manual advises. One thread
/// makes their results repeat.
/// </summary>
internal static class StockTrainers
{
    public static (string Name, IEstimator<ITransformer> Trainer)[] Multiclass(MLContext ml, string label = "Label") =>
        [
            (
                "LbfgsMaximumEntropy",
                Normalized(
                    ml,
                    ml.MulticlassClassification.Trainers.LbfgsMaximumEntropy(
                        new LbfgsMaximumEntropyMulticlassTrainer.Options
                        {
                            LabelColumnName = label,
                            NumberOfThreads = 1,
                        }
                    )
                )
            ),
            (
                "SdcaMaximumEntropy",
                Normalized(
                    ml,
                    ml.MulticlassClassification.Trainers.SdcaMaximumEntropy(
                        new SdcaMaximumEntropyMulticlassTrainer.Options { LabelColumnName = label, NumberOfThreads = 1 }
                    )
                )
            ),
        ];

    public static IEstimator<ITransformer> Regression(MLContext ml, string label) =>
        Normalized(
            ml,
            ml.Regression.Trainers.Sdca(
                new SdcaRegressionTrainer.Options { LabelColumnName = label, NumberOfThreads = 1 }
            )
        );

    private static Microsoft.ML.Data.EstimatorChain<ITransformer> Normalized(
        MLContext ml,
        IEstimator<ITransformer> trainer
    ) => ml.Transforms.NormalizeMinMax("Features").AppendCacheCheckpoint(ml).Append(trainer);
}
