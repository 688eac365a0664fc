using Microsoft.ML.MultiTaskWasserstein;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using static Microsoft.ML.MulticlassClassificationCatalog;
using static Microsoft.ML.RegressionCatalog;

namespace Microsoft.ML;

public static partial class MultiTaskCatalog
{
    /// <summary>
    /// Multiclass classification by Multi-task Wasserstein, whose tasks use features that are near each other.
    /// </summary>
    /// <inheritdoc cref="MultiTaskWasserstein(RegressionTrainers, GroundMetric, string, string,
    /// string, string, double?, double?, double?, double?)"/>
    public static MultiTaskClassificationTrainer MultiTaskWasserstein(
        this MulticlassClassificationTrainers catalog,
        GroundMetric groundMetric,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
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
                ExampleWeightColumnName = exampleWeightColumnName,
                L1Regularization = l1Regularization,
                TransportRegularization = transportRegularization,
                EntropyRegularization = entropyRegularization,
                MarginalRegularization = marginalRegularization,
            }
        );

    /// <summary>
    /// Multiclass classification by Multi-task Wasserstein, whose tasks use features that are near each other.
    /// </summary>
    /// <inheritdoc cref="MultiTaskWasserstein(RegressionTrainers, MultiTaskWassersteinOptions)"/>
    public static MultiTaskClassificationTrainer MultiTaskWasserstein(
        this MulticlassClassificationTrainers catalog,
        MultiTaskWassersteinOptions options
    ) => new(HostAccess.EnvironmentOf(catalog), options);

    /// <summary>Multiclass classification by the Lasso, whose tasks are independent.</summary>
    /// <inheritdoc cref="Lasso(RegressionTrainers, string, string, string, string, double?)"/>
    public static MultiTaskClassificationTrainer Lasso(
        this MulticlassClassificationTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? exampleWeightColumnName = null,
        double? l1Regularization = null
    ) =>
        catalog.Lasso(
            new LassoOptions
            {
                LabelColumnName = labelColumnName,
                FeatureColumnName = featureColumnName,
                ExampleWeightColumnName = exampleWeightColumnName,
                L1Regularization = l1Regularization,
            }
        );

    /// <summary>Multiclass classification by the Lasso, whose tasks are independent.</summary>
    /// <inheritdoc cref="Lasso(RegressionTrainers, LassoOptions)"/>
    public static MultiTaskClassificationTrainer Lasso(
        this MulticlassClassificationTrainers catalog,
        LassoOptions options
    ) => new(HostAccess.EnvironmentOf(catalog), options);

    /// <summary>Multiclass classification by the group Lasso, whose tasks use the same features.</summary>
    /// <inheritdoc cref="GroupLasso(RegressionTrainers, string, string, string, string, double?)"/>
    public static MultiTaskClassificationTrainer GroupLasso(
        this MulticlassClassificationTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? exampleWeightColumnName = null,
        double? groupRegularization = null
    ) =>
        catalog.GroupLasso(
            new GroupLassoOptions
            {
                LabelColumnName = labelColumnName,
                FeatureColumnName = featureColumnName,
                ExampleWeightColumnName = exampleWeightColumnName,
                GroupRegularization = groupRegularization,
            }
        );

    /// <summary>Multiclass classification by the group Lasso, whose tasks use the same features.</summary>
    /// <inheritdoc cref="GroupLasso(RegressionTrainers, GroupLassoOptions)"/>
    public static MultiTaskClassificationTrainer GroupLasso(
        this MulticlassClassificationTrainers catalog,
        GroupLassoOptions options
    ) => new(HostAccess.EnvironmentOf(catalog), options);

    /// <summary>
    /// Multiclass classification by the Dirty model, whose tasks share some features and have others of their own.
    /// </summary>
    /// <inheritdoc cref="DirtyModel(RegressionTrainers, string, string, string, string, double?, double?)"/>
    public static MultiTaskClassificationTrainer DirtyModel(
        this MulticlassClassificationTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? exampleWeightColumnName = null,
        double? groupRegularization = null,
        double? l1Regularization = null
    ) =>
        catalog.DirtyModel(
            new DirtyModelOptions
            {
                LabelColumnName = labelColumnName,
                FeatureColumnName = featureColumnName,
                ExampleWeightColumnName = exampleWeightColumnName,
                GroupRegularization = groupRegularization,
                L1Regularization = l1Regularization,
            }
        );

    /// <summary>
    /// Multiclass classification by the Dirty model, whose tasks share some features and have others of their own.
    /// </summary>
    /// <inheritdoc cref="DirtyModel(RegressionTrainers, DirtyModelOptions)"/>
    public static MultiTaskClassificationTrainer DirtyModel(
        this MulticlassClassificationTrainers catalog,
        DirtyModelOptions options
    ) => new(HostAccess.EnvironmentOf(catalog), options);

    /// <summary>
    /// Multiclass classification by the multi-level Lasso, whose tasks pick from a common set of features.
    /// </summary>
    /// <inheritdoc cref="MultiLevelLasso(RegressionTrainers, string, string, string, string, double?)"/>
    public static MultiTaskClassificationTrainer MultiLevelLasso(
        this MulticlassClassificationTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? exampleWeightColumnName = null,
        double? multiLevelRegularization = null
    ) =>
        catalog.MultiLevelLasso(
            new MultiLevelLassoOptions
            {
                LabelColumnName = labelColumnName,
                FeatureColumnName = featureColumnName,
                ExampleWeightColumnName = exampleWeightColumnName,
                MultiLevelRegularization = multiLevelRegularization,
            }
        );

    /// <summary>
    /// Multiclass classification by the multi-level Lasso, whose tasks pick from a common set of features.
    /// </summary>
    /// <inheritdoc cref="MultiLevelLasso(RegressionTrainers, MultiLevelLassoOptions)"/>
    public static MultiTaskClassificationTrainer MultiLevelLasso(
        this MulticlassClassificationTrainers catalog,
        MultiLevelLassoOptions options
    ) => new(HostAccess.EnvironmentOf(catalog), options);
}
