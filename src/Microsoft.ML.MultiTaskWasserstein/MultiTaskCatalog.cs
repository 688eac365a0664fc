using Microsoft.ML.MultiTaskWasserstein;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using static Microsoft.ML.RegressionCatalog;

namespace Microsoft.ML;

/// <summary>The multi-task trainers and evaluators, as extensions of ML.NET's catalogs.</summary>
public static partial class MultiTaskCatalog
{
    /// <summary>Regression by Multi-task Wasserstein, whose tasks use features that are near each other.</summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="groundMetric">Where the features sit.</param>
    /// <param name="labelColumnName">The label. See <see cref="MultiTaskOptions.LabelColumnName"/>.</param>
    /// <param name="featureColumnName">A vector of Single, of fixed size.</param>
    /// <param name="taskColumnName">The text, number or key that names each row's task, or null.</param>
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
    public static MultiTaskRegressionTrainer MultiTaskWasserstein(
        this RegressionTrainers catalog,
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

    /// <summary>Regression by Multi-task Wasserstein, whose tasks use features that are near each other.</summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="options">All settings.</param>
    /// <returns>The trainer.</returns>
    public static MultiTaskRegressionTrainer MultiTaskWasserstein(
        this RegressionTrainers catalog,
        MultiTaskWassersteinOptions options
    ) => new(HostAccess.EnvironmentOf(catalog), options);

    /// <summary>Regression by the Lasso, whose tasks are independent.</summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="labelColumnName">The label. See <see cref="MultiTaskOptions.LabelColumnName"/>.</param>
    /// <param name="featureColumnName">A vector of Single, of fixed size.</param>
    /// <param name="taskColumnName">The text, number or key that names each row's task, or null.</param>
    /// <param name="exampleWeightColumnName">A Single, or null.</param>
    /// <param name="l1Regularization">β, the strength of the ℓ1 term. Null chooses it by cross-validation.</param>
    /// <returns>The trainer.</returns>
    public static MultiTaskRegressionTrainer Lasso(
        this RegressionTrainers catalog,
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

    /// <summary>Regression by the Lasso, whose tasks are independent.</summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="options">All settings.</param>
    /// <returns>The trainer.</returns>
    public static MultiTaskRegressionTrainer Lasso(this RegressionTrainers catalog, LassoOptions options) =>
        new(HostAccess.EnvironmentOf(catalog), options);

    /// <summary>Regression by the group Lasso, whose tasks use the same features.</summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="labelColumnName">The label. See <see cref="MultiTaskOptions.LabelColumnName"/>.</param>
    /// <param name="featureColumnName">A vector of Single, of fixed size.</param>
    /// <param name="taskColumnName">The text, number or key that names each row's task, or null.</param>
    /// <param name="exampleWeightColumnName">A Single, or null.</param>
    /// <param name="groupRegularization">
    /// g, the strength of the group term. Null chooses it by cross-validation.
    /// </param>
    /// <returns>The trainer.</returns>
    public static MultiTaskRegressionTrainer GroupLasso(
        this RegressionTrainers catalog,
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

    /// <summary>Regression by the group Lasso, whose tasks use the same features.</summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="options">All settings.</param>
    /// <returns>The trainer.</returns>
    public static MultiTaskRegressionTrainer GroupLasso(this RegressionTrainers catalog, GroupLassoOptions options) =>
        new(HostAccess.EnvironmentOf(catalog), options);

    /// <summary>Regression by the Dirty model, whose tasks share some features and have others of their own.</summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="labelColumnName">The label. See <see cref="MultiTaskOptions.LabelColumnName"/>.</param>
    /// <param name="featureColumnName">A vector of Single, of fixed size.</param>
    /// <param name="taskColumnName">The text, number or key that names each row's task, or null.</param>
    /// <param name="exampleWeightColumnName">A Single, or null.</param>
    /// <param name="groupRegularization">
    /// g, the strength on the common part. Null chooses it by cross-validation.
    /// </param>
    /// <param name="l1Regularization">
    /// β, the strength on the specific part. Null chooses it by cross-validation.
    /// </param>
    /// <returns>The trainer.</returns>
    public static MultiTaskRegressionTrainer DirtyModel(
        this RegressionTrainers catalog,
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

    /// <summary>Regression by the Dirty model, whose tasks share some features and have others of their own.</summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="options">All settings.</param>
    /// <returns>The trainer.</returns>
    public static MultiTaskRegressionTrainer DirtyModel(this RegressionTrainers catalog, DirtyModelOptions options) =>
        new(HostAccess.EnvironmentOf(catalog), options);

    /// <summary>Regression by the multi-level Lasso, whose tasks pick from a common set of features.</summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="labelColumnName">The label. See <see cref="MultiTaskOptions.LabelColumnName"/>.</param>
    /// <param name="featureColumnName">A vector of Single, of fixed size.</param>
    /// <param name="taskColumnName">The text, number or key that names each row's task, or null.</param>
    /// <param name="exampleWeightColumnName">A Single, or null.</param>
    /// <param name="multiLevelRegularization">
    /// m, the strength of the penalty. Null chooses it by cross-validation.
    /// </param>
    /// <returns>The trainer.</returns>
    public static MultiTaskRegressionTrainer MultiLevelLasso(
        this RegressionTrainers catalog,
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

    /// <summary>Regression by the multi-level Lasso, whose tasks pick from a common set of features.</summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="options">All settings.</param>
    /// <returns>The trainer.</returns>
    public static MultiTaskRegressionTrainer MultiLevelLasso(
        this RegressionTrainers catalog,
        MultiLevelLassoOptions options
    ) => new(HostAccess.EnvironmentOf(catalog), options);
}
