using Microsoft.ML.MultiTaskWasserstein;
using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using static Microsoft.ML.BinaryClassificationCatalog;
using static Microsoft.ML.RegressionCatalog;

namespace Microsoft.ML;

// Each overload with optional parameters extends another catalog, so no call can be ambiguous.
#pragma warning disable RS0026

public static partial class MultiTaskCatalog
{
    /// <summary>
    /// Binary classification by Multi-task Wasserstein, whose tasks use features that are near each other.
    /// </summary>
    /// <inheritdoc cref="MultiTaskWasserstein(RegressionTrainers, GroundMetric, string, string,
    /// string, string, double?, double?, double?, double?)"/>
    public static MultiTaskBinaryTrainer MultiTaskWasserstein(
        this BinaryClassificationTrainers catalog,
        GroundMetric groundMetric,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? taskColumnName = null,
        string? exampleWeightColumnName = null,
        double? l1Regularization = null,
        double? transportRegularization = null,
        double? entropyRegularization = null,
        double? marginalRegularization = null
    ) =>
        catalog.MultiTaskWasserstein(
            new MultiTaskWassersteinOptions
            {
                GroundMetric = groundMetric,
                LabelColumnName = labelColumnName,
                FeatureColumnName = featureColumnName,
                TaskColumnName = taskColumnName,
                ExampleWeightColumnName = exampleWeightColumnName,
                L1Regularization = l1Regularization,
                TransportRegularization = transportRegularization,
                EntropyRegularization = entropyRegularization,
                MarginalRegularization = marginalRegularization,
            }
        );

    /// <summary>
    /// Binary classification by Multi-task Wasserstein, whose tasks use features that are near each other.
    /// </summary>
    /// <inheritdoc cref="MultiTaskWasserstein(RegressionTrainers, MultiTaskWassersteinOptions)"/>
    public static MultiTaskBinaryTrainer MultiTaskWasserstein(
        this BinaryClassificationTrainers catalog,
        MultiTaskWassersteinOptions options
    ) => new(HostAccess.EnvironmentOf(catalog), options);

    /// <summary>Binary classification by the Lasso, whose tasks are independent.</summary>
    /// <inheritdoc cref="Lasso(RegressionTrainers, string, string, string, string, double?)"/>
    public static MultiTaskBinaryTrainer Lasso(
        this BinaryClassificationTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? taskColumnName = null,
        string? exampleWeightColumnName = null,
        double? l1Regularization = null
    ) =>
        catalog.Lasso(
            new LassoOptions
            {
                LabelColumnName = labelColumnName,
                FeatureColumnName = featureColumnName,
                TaskColumnName = taskColumnName,
                ExampleWeightColumnName = exampleWeightColumnName,
                L1Regularization = l1Regularization,
            }
        );

    /// <summary>Binary classification by the Lasso, whose tasks are independent.</summary>
    /// <inheritdoc cref="Lasso(RegressionTrainers, LassoOptions)"/>
    public static MultiTaskBinaryTrainer Lasso(this BinaryClassificationTrainers catalog, LassoOptions options) =>
        new(HostAccess.EnvironmentOf(catalog), options);

    /// <summary>Binary classification by the group Lasso, whose tasks use the same features.</summary>
    /// <inheritdoc cref="GroupLasso(RegressionTrainers, string, string, string, string, double?)"/>
    public static MultiTaskBinaryTrainer GroupLasso(
        this BinaryClassificationTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? taskColumnName = null,
        string? exampleWeightColumnName = null,
        double? groupRegularization = null
    ) =>
        catalog.GroupLasso(
            new GroupLassoOptions
            {
                LabelColumnName = labelColumnName,
                FeatureColumnName = featureColumnName,
                TaskColumnName = taskColumnName,
                ExampleWeightColumnName = exampleWeightColumnName,
                GroupRegularization = groupRegularization,
            }
        );

    /// <summary>Binary classification by the group Lasso, whose tasks use the same features.</summary>
    /// <inheritdoc cref="GroupLasso(RegressionTrainers, GroupLassoOptions)"/>
    public static MultiTaskBinaryTrainer GroupLasso(
        this BinaryClassificationTrainers catalog,
        GroupLassoOptions options
    ) => new(HostAccess.EnvironmentOf(catalog), options);

    /// <summary>
    /// Binary classification by the Dirty model, whose tasks share some features and have others of their own.
    /// </summary>
    /// <inheritdoc cref="DirtyModel(RegressionTrainers, string, string, string, string, double?, double?)"/>
    public static MultiTaskBinaryTrainer DirtyModel(
        this BinaryClassificationTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? taskColumnName = null,
        string? exampleWeightColumnName = null,
        double? groupRegularization = null,
        double? l1Regularization = null
    ) =>
        catalog.DirtyModel(
            new DirtyModelOptions
            {
                LabelColumnName = labelColumnName,
                FeatureColumnName = featureColumnName,
                TaskColumnName = taskColumnName,
                ExampleWeightColumnName = exampleWeightColumnName,
                GroupRegularization = groupRegularization,
                L1Regularization = l1Regularization,
            }
        );

    /// <summary>
    /// Binary classification by the Dirty model, whose tasks share some features and have others of their own.
    /// </summary>
    /// <inheritdoc cref="DirtyModel(RegressionTrainers, DirtyModelOptions)"/>
    public static MultiTaskBinaryTrainer DirtyModel(
        this BinaryClassificationTrainers catalog,
        DirtyModelOptions options
    ) => new(HostAccess.EnvironmentOf(catalog), options);

    /// <summary>
    /// Binary classification by the multi-level Lasso, whose tasks pick from a common set of features.
    /// </summary>
    /// <inheritdoc cref="MultiLevelLasso(RegressionTrainers, string, string, string, string, double?)"/>
    public static MultiTaskBinaryTrainer MultiLevelLasso(
        this BinaryClassificationTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? taskColumnName = null,
        string? exampleWeightColumnName = null,
        double? multiLevelRegularization = null
    ) =>
        catalog.MultiLevelLasso(
            new MultiLevelLassoOptions
            {
                LabelColumnName = labelColumnName,
                FeatureColumnName = featureColumnName,
                TaskColumnName = taskColumnName,
                ExampleWeightColumnName = exampleWeightColumnName,
                MultiLevelRegularization = multiLevelRegularization,
            }
        );

    /// <summary>
    /// Binary classification by the multi-level Lasso, whose tasks pick from a common set of features.
    /// </summary>
    /// <inheritdoc cref="MultiLevelLasso(RegressionTrainers, MultiLevelLassoOptions)"/>
    public static MultiTaskBinaryTrainer MultiLevelLasso(
        this BinaryClassificationTrainers catalog,
        MultiLevelLassoOptions options
    ) => new(HostAccess.EnvironmentOf(catalog), options);

    /// <summary>
    /// A copy of a binary model whose <c>PredictedLabel</c> is true where <c>Score</c> is above a threshold, as
    /// ML.NET's method of this name gives for its own. It keeps the threshold when it is saved.
    /// </summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="model">The model. <see cref="MultiTaskTransformer.From"/> finds it in a chain.</param>
    /// <param name="threshold">A logit: 0 at first, and <c>log(p / (1 − p))</c> for a probability p.</param>
    /// <returns>The new model, with the same scores and probabilities.</returns>
    public static MultiTaskTransformer ChangeModelThreshold(
        this BinaryClassificationCatalog catalog,
        MultiTaskTransformer model,
        float threshold
    )
    {
        ArgumentNullException.ThrowIfNull(catalog);
        ArgumentNullException.ThrowIfNull(model);
        Require.That(!float.IsNaN(threshold), threshold, nameof(threshold), "a number");
        return model.Model.Record.IsBinary == true
            ? model.With(model.Model.Record with { Threshold = threshold })
            : throw new ArgumentException(
                "The model has no threshold. Train it on a Boolean label, with BinaryClassification.Trainers.",
                nameof(model)
            );
    }
}
