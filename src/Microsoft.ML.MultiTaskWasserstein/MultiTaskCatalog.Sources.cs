using Microsoft.ML.MultiTaskWasserstein;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using static Microsoft.ML.RegressionCatalog;

namespace Microsoft.ML;

public static partial class MultiTaskCatalog
{
    /// <summary>
    /// Finds a few sources that all tasks have near common centers, each with its probability. It needs no tuning.
    /// </summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="groundMetric">Where the features sit.</param>
    /// <param name="labelColumnName">
    /// A Single, or a vector of Single. Its slots are tasks or, beside a task column, the instants of a time window.
    /// </param>
    /// <param name="featureColumnName">A vector of Single, of fixed size.</param>
    /// <param name="taskColumnName">The text, number or key that names each row's task, or null.</param>
    /// <param name="exampleWeightColumnName">A Single, or null.</param>
    /// <returns>The trainer.</returns>
    public static MultiTaskRegressionTrainer SourceLocalization(
        this RegressionTrainers catalog,
        GroundMetric groundMetric,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? taskColumnName = null,
        string? exampleWeightColumnName = null
    ) =>
        catalog.SourceLocalization(
            new SourceLocalizationOptions
            {
                GroundMetric = groundMetric,
                LabelColumnName = labelColumnName,
                FeatureColumnName = featureColumnName,
                TaskColumnName = taskColumnName,
                ExampleWeightColumnName = exampleWeightColumnName,
            }
        );

    /// <summary>
    /// Finds a few sources that all tasks have near common centers, each with its probability. It needs no tuning.
    /// </summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="options">All settings.</param>
    /// <returns>The trainer.</returns>
    public static MultiTaskRegressionTrainer SourceLocalization(
        this RegressionTrainers catalog,
        SourceLocalizationOptions options
    ) => new(HostAccess.EnvironmentOf(catalog), options);
}
