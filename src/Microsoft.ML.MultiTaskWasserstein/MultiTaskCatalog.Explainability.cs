using Microsoft.ML.MultiTaskWasserstein;
using Microsoft.ML.MultiTaskWasserstein.Common;
using Microsoft.ML.MultiTaskWasserstein.Models;
using static System.FormattableString;

namespace Microsoft.ML;

public static partial class MultiTaskCatalog
{
    /// <summary>
    /// Adds a column <c>FeatureContributions</c> with each feature times its weight, as ML.NET's method of this name
    /// does for its own linear models. A classifier's contributions are to its logit.
    /// </summary>
    /// <param name="catalog">The transforms.</param>
    /// <param name="predictionTransformer">
    /// The model. <see cref="MultiTaskTransformer.From"/> finds it in a chain.
    /// </param>
    /// <param name="numberOfPositiveContributions">How many of the largest to keep. The others are 0.</param>
    /// <param name="numberOfNegativeContributions">How many of the most negative to keep.</param>
    /// <param name="normalize">Whether to scale each row's contributions to at most 1 in size.</param>
    /// <param name="task">
    /// The index of the task or class whose score is explained. Wide data and classes need one. For long data, null
    /// takes each row's own.
    /// </param>
    /// <returns>An estimator for data that the model can score.</returns>
    public static IEstimator<ITransformer> CalculateFeatureContribution(
        this TransformsCatalog catalog,
        MultiTaskTransformer predictionTransformer,
        int numberOfPositiveContributions = 10,
        int numberOfNegativeContributions = 10,
        bool normalize = true,
        int? task = null
    )
    {
        ArgumentNullException.ThrowIfNull(catalog);
        ArgumentNullException.ThrowIfNull(predictionTransformer);
        (MultiTaskModelParameters model, string features) = (
            predictionTransformer.Model,
            predictionTransformer.FeatureColumnName
        );
        MLContext ml = model.CreateContext();
        IEstimator<ITransformer> Stock(string column, IEnumerable<double> weights) =>
            catalog.CalculateFeatureContribution(
                (ISingleFeaturePredictionTransformer<Trainers.ICalculateFeatureContribution>)
                    StockPredictors.Regression(
                        ml,
                        new(StockPredictors.FeatureColumn(column, model.FeatureCount)),
                        [.. weights.Select(weight => (float)weight)],
                        0
                    ),
                numberOfPositiveContributions,
                numberOfNegativeContributions,
                normalize
            );

        if (task is null && LongScoring.TaskIndexIn(predictionTransformer.Chain) is { } index)
        {
            return new LongContributions(
                ml,
                model.Record,
                index,
                features,
                Stock(features, Enumerable.Repeat(1.0, model.FeatureCount))
            );
        }

        Require.That(
            task is not null || model.TaskNames.Count == 1,
            "null",
            nameof(task),
            Invariant($"the index of one of the model's {model.TaskNames.Count} tasks or classes")
        );
        return Stock(features, model.GetWeights(task ?? 0).Select(weight => weight * (model.ProbabilityScale ?? 1)));
    }
}
