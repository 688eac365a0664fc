using System.Diagnostics.CodeAnalysis;
using Microsoft.ML.MultiTaskWasserstein;
using Microsoft.ML.MultiTaskWasserstein.Checks;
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
    /// takes each row's own. If tasks have classes, it must be null, and each row's predicted class is explained.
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
        ArgumentNullException.ThrowIfNull(predictionTransformer);
        ModelRecord model = predictionTransformer.Model.Record;
        if (model.Outputs > 1 && (task is not null || model.ProbabilityScale is null))
        {
            throw new ArgumentException(
                Invariant($"Each task of this model has {model.Outputs} outputs. Name the one to explain, as in ")
                    + $"CalculateFeatureContribution(model, output: \"{model.OutputNames![0]}\")."
            );
        }

        return Contributions(
            catalog,
            predictionTransformer,
            model,
            (numberOfPositiveContributions, numberOfNegativeContributions, normalize),
            task
        );
    }

    /// <summary>The same for one output of a model whose tasks have several.</summary>
    /// <param name="catalog">The transforms.</param>
    /// <param name="predictionTransformer">The model.</param>
    /// <param name="output">One of its <see cref="MultiTaskModelParameters.OutputNames"/>.</param>
    /// <param name="numberOfPositiveContributions">How many of the largest to keep. The others are 0.</param>
    /// <param name="numberOfNegativeContributions">How many of the most negative to keep.</param>
    /// <param name="normalize">Whether to scale each row's contributions to at most 1 in size.</param>
    /// <param name="task">The index of the task whose score is explained, or null for each row's own.</param>
    /// <returns>An estimator for data that the model can score.</returns>
    [SuppressMessage("ApiDesign", "RS0026", Justification = "No call that omits the text can bind to this overload.")]
    public static IEstimator<ITransformer> CalculateFeatureContribution(
        this TransformsCatalog catalog,
        MultiTaskTransformer predictionTransformer,
        string output,
        int numberOfPositiveContributions = 10,
        int numberOfNegativeContributions = 10,
        bool normalize = true,
        int? task = null
    )
    {
        ArgumentNullException.ThrowIfNull(predictionTransformer);
        ModelRecord model = predictionTransformer.Model.Record;
        int index = Array.IndexOf(model.OutputNames ?? [], output);
        Require.That(
            index >= 0,
            $"'{output}'",
            nameof(output),
            model.OutputNames is { } names
                ? $"one of {string.Join(", ", names.Take(30))}"
                : "nothing: this model has one output for each of its TaskNames, so give a task instead"
        );
        T[] OfOutput<T>(T[] all) => [.. all.Where((_, at) => at % model.Outputs == index)];
        return Contributions(
            catalog,
            predictionTransformer,
            new ModelRecord
            {
                Kind = model.Kind,
                TaskNames = model.TaskNames,
                Weights = OfOutput(model.Weights),
                Biases = OfOutput(model.Biases),
                Penalties = model.Penalties,
                Fit = model.Fit,
                ProbabilityScale = model.ProbabilityScale,
                ScoresUnseenTasks = model.ScoresUnseenTasks,
            },
            (numberOfPositiveContributions, numberOfNegativeContributions, normalize),
            task
        );
    }

    private static IEstimator<ITransformer> Contributions(
        TransformsCatalog catalog,
        MultiTaskTransformer transformer,
        ModelRecord explained,
        (int Positive, int Negative, bool Normalize) settings,
        int? task
    )
    {
        ArgumentNullException.ThrowIfNull(catalog);
        MultiTaskModelParameters model = new(explained, transformer.Model.Host);
        string features = transformer.FeatureColumnName;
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
                settings.Positive,
                settings.Negative,
                settings.Normalize
            );

        if (task is null && LongScoring.TaskIndexIn(transformer.Chain) is { } index)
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
