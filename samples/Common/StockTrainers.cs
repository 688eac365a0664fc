using Microsoft.ML.Trainers;

namespace Samples;

/// <summary>
/// ML.NET's own linear trainers with their default settings, on normalised features as its manual advises. One thread
/// makes their results repeat.
/// </summary>
public static class StockTrainers
{
    public static (string Name, IEstimator<ITransformer> Trainer)[] Multiclass(MLContext ml) =>
        [
            (
                "LbfgsMaximumEntropy",
                Normalized(
                    ml,
                    ml.MulticlassClassification.Trainers.LbfgsMaximumEntropy(
                        new LbfgsMaximumEntropyMulticlassTrainer.Options { NumberOfThreads = 1 }
                    )
                )
            ),
            (
                "SdcaMaximumEntropy",
                Normalized(
                    ml,
                    ml.MulticlassClassification.Trainers.SdcaMaximumEntropy(
                        new SdcaMaximumEntropyMulticlassTrainer.Options { NumberOfThreads = 1 }
                    )
                )
            ),
        ];

    public static (string Name, IEstimator<ITransformer> Trainer) Binary(MLContext ml) =>
        (
            "SdcaLogisticRegression",
            Normalized(
                ml,
                ml.BinaryClassification.Trainers.SdcaLogisticRegression(
                    new SdcaLogisticRegressionBinaryTrainer.Options { NumberOfThreads = 1 }
                )
            )
        );

    public static (string Name, IEstimator<ITransformer> Trainer) Regression(MLContext ml) =>
        (
            "Sdca",
            Normalized(ml, ml.Regression.Trainers.Sdca(new SdcaRegressionTrainer.Options { NumberOfThreads = 1 }))
        );

    private static Microsoft.ML.Data.EstimatorChain<ITransformer> Normalized(
        MLContext ml,
        IEstimator<ITransformer> trainer
    ) => ml.Transforms.NormalizeMinMax("Features").AppendCacheCheckpoint(ml).Append(trainer);
}
