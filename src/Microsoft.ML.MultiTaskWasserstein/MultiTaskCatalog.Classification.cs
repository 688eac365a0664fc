using Microsoft.ML.MultiTaskWasserstein;
using Microsoft.ML.MultiTaskWasserstein.Data;
using static Microsoft.ML.MulticlassClassificationCatalog;

namespace Microsoft.ML;

public static partial class MultiTaskCatalog
{
    /// <summary>
    /// Multiclass classification by Multi-task Wasserstein, whose tasks use features that are near each other.
    /// </summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="groundMetric">Where the features sit.</param>
    /// <param name="labelColumnName">A key. Each class is a task.</param>
    /// <param name="featureColumnName">A vector of Single, of fixed size.</param>
    /// <param name="exampleWeightColumnName">A Single, or null.</param>
    /// <param name="l1Regularization">β, the strength of the ℓ1 term. Null chooses it by cross-validation.</param>
    /// <param name="transportRegularization">
    /// α, the strength of the transport term. Null chooses it by cross-validation.
    /// </param>
    /// <param name="entropyRegularization">
    /// ε, the entropy of the transport plans. Null chooses it by cross-validation.
    /// </param>
    /// <param name="marginalRegularization">
    /// γ, the strength of their marginal constraints. Null chooses it by cross-validation.
    /// </param>
    /// <returns>The trainer.</returns>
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
    /// <param name="catalog">The catalog.</param>
    /// <param name="options">All settings.</param>
    /// <returns>The trainer.</returns>
    public static MultiTaskClassificationTrainer MultiTaskWasserstein(
        this MulticlassClassificationTrainers catalog,
        MultiTaskWassersteinOptions options
    ) => new(HostAccess.EnvironmentOf(catalog), options);

    /// <summary>Multiclass classification by the Lasso, whose tasks are independent.</summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="labelColumnName">A key. Each class is a task.</param>
    /// <param name="featureColumnName">A vector of Single, of fixed size.</param>
    /// <param name="exampleWeightColumnName">A Single, or null.</param>
    /// <param name="l1Regularization">β, the strength of the ℓ1 term. Null chooses it by cross-validation.</param>
    /// <returns>The trainer.</returns>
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
    /// <param name="catalog">The catalog.</param>
    /// <param name="options">All settings.</param>
    /// <returns>The trainer.</returns>
    public static MultiTaskClassificationTrainer Lasso(
        this MulticlassClassificationTrainers catalog,
        LassoOptions options
    ) => new(HostAccess.EnvironmentOf(catalog), options);

    /// <summary>Multiclass classification by the group Lasso, whose tasks use the same features.</summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="labelColumnName">A key. Each class is a task.</param>
    /// <param name="featureColumnName">A vector of Single, of fixed size.</param>
    /// <param name="exampleWeightColumnName">A Single, or null.</param>
    /// <param name="groupRegularization">
    /// g, the strength of the group term. Null chooses it by cross-validation.
    /// </param>
    /// <returns>The trainer.</returns>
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
    /// <param name="catalog">The catalog.</param>
    /// <param name="options">All settings.</param>
    /// <returns>The trainer.</returns>
    public static MultiTaskClassificationTrainer GroupLasso(
        this MulticlassClassificationTrainers catalog,
        GroupLassoOptions options
    ) => new(HostAccess.EnvironmentOf(catalog), options);

    /// <summary>
    /// Multiclass classification by the Dirty model, whose tasks share some features and have others of their own.
    /// </summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="labelColumnName">A key. Each class is a task.</param>
    /// <param name="featureColumnName">A vector of Single, of fixed size.</param>
    /// <param name="exampleWeightColumnName">A Single, or null.</param>
    /// <param name="groupRegularization">
    /// g, the strength on the common part. Null chooses it by cross-validation.
    /// </param>
    /// <param name="l1Regularization">
    /// β, the strength on the specific part. Null chooses it by cross-validation.
    /// </param>
    /// <returns>The trainer.</returns>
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
    /// <param name="catalog">The catalog.</param>
    /// <param name="options">All settings.</param>
    /// <returns>The trainer.</returns>
    public static MultiTaskClassificationTrainer DirtyModel(
        this MulticlassClassificationTrainers catalog,
        DirtyModelOptions options
    ) => new(HostAccess.EnvironmentOf(catalog), options);

    /// <summary>
    /// Multiclass classification by the multi-level Lasso, whose tasks pick from a common set of features.
    /// </summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="labelColumnName">A key. Each class is a task.</param>
    /// <param name="featureColumnName">A vector of Single, of fixed size.</param>
    /// <param name="exampleWeightColumnName">A Single, or null.</param>
    /// <param name="multiLevelRegularization">
    /// m, the strength of the penalty. Null chooses it by cross-validation.
    /// </param>
    /// <returns>The trainer.</returns>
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
    /// <param name="catalog">The catalog.</param>
    /// <param name="options">All settings.</param>
    /// <returns>The trainer.</returns>
    public static MultiTaskClassificationTrainer MultiLevelLasso(
        this MulticlassClassificationTrainers catalog,
        MultiLevelLassoOptions options
    ) => new(HostAccess.EnvironmentOf(catalog), options);
}
