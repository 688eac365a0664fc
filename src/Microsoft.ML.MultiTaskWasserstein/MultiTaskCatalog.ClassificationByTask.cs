using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;
using Microsoft.ML.MultiTaskWasserstein;
using static Microsoft.ML.MulticlassClassificationCatalog;
using static Microsoft.ML.RegressionCatalog;

namespace Microsoft.ML;

// The task column is required and comes last, after optional parameters, which only attributes can express. So a call
// that names it binds to these overloads, and any other call to those without it.
[SuppressMessage("ApiDesign", "RS0026", Justification = "Only a call with a task column binds to these overloads.")]
public static partial class MultiTaskCatalog
{
    /// <summary>Multiclass classification by Multi-task Wasserstein, with classes in each task.</summary>
    /// <inheritdoc cref="MultiTaskWasserstein(RegressionTrainers, GroundMetric, string, string,
    /// string, string, double?, double?, double?, double?)"/>
    public static MultiTaskClassificationTrainer MultiTaskWasserstein(
        this MulticlassClassificationTrainers catalog,
        GroundMetric groundMetric,
        [Optional, DefaultParameterValue("Label")] string labelColumnName,
        [Optional, DefaultParameterValue("Features")] string featureColumnName,
        [Optional] string? exampleWeightColumnName,
        [Optional] double? l1Regularization,
        [Optional] double? transportRegularization,
        [Optional] double? entropyRegularization,
        [Optional] double? marginalRegularization,
        string? taskColumnName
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

    /// <summary>Multiclass classification by the Lasso, with classes in each task.</summary>
    /// <inheritdoc cref="Lasso(RegressionTrainers, string, string, string, string, double?)"/>
    public static MultiTaskClassificationTrainer Lasso(
        this MulticlassClassificationTrainers catalog,
        [Optional, DefaultParameterValue("Label")] string labelColumnName,
        [Optional, DefaultParameterValue("Features")] string featureColumnName,
        [Optional] string? exampleWeightColumnName,
        [Optional] double? l1Regularization,
        string? taskColumnName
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

    /// <summary>Multiclass classification by the group Lasso, with classes in each task.</summary>
    /// <inheritdoc cref="GroupLasso(RegressionTrainers, string, string, string, string, double?)"/>
    public static MultiTaskClassificationTrainer GroupLasso(
        this MulticlassClassificationTrainers catalog,
        [Optional, DefaultParameterValue("Label")] string labelColumnName,
        [Optional, DefaultParameterValue("Features")] string featureColumnName,
        [Optional] string? exampleWeightColumnName,
        [Optional] double? groupRegularization,
        string? taskColumnName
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

    /// <summary>Multiclass classification by the Dirty model, with classes in each task.</summary>
    /// <inheritdoc cref="DirtyModel(RegressionTrainers, string, string, string, string, double?, double?)"/>
    public static MultiTaskClassificationTrainer DirtyModel(
        this MulticlassClassificationTrainers catalog,
        [Optional, DefaultParameterValue("Label")] string labelColumnName,
        [Optional, DefaultParameterValue("Features")] string featureColumnName,
        [Optional] string? exampleWeightColumnName,
        [Optional] double? groupRegularization,
        [Optional] double? l1Regularization,
        string? taskColumnName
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

    /// <summary>Multiclass classification by the multi-level Lasso, with classes in each task.</summary>
    /// <inheritdoc cref="MultiLevelLasso(RegressionTrainers, string, string, string, string, double?)"/>
    public static MultiTaskClassificationTrainer MultiLevelLasso(
        this MulticlassClassificationTrainers catalog,
        [Optional, DefaultParameterValue("Label")] string labelColumnName,
        [Optional, DefaultParameterValue("Features")] string featureColumnName,
        [Optional] string? exampleWeightColumnName,
        [Optional] double? multiLevelRegularization,
        string? taskColumnName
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
}
