using Microsoft.ML.MultiTaskWasserstein;
using Microsoft.ML.MultiTaskWasserstein.Evaluation;

namespace Microsoft.ML;

public static partial class MultiTaskCatalog
{
    /// <summary>
    /// Regression metrics for each task of scored long or wide data. A row whose label or score is not finite is not
    /// counted.
    /// </summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="data">The scored data.</param>
    /// <param name="labelColumnName">A Single, or a vector of Single with one slot for each task.</param>
    /// <param name="scoreColumnName">Of the same type as the label.</param>
    /// <param name="taskColumnName">For long data, the text, number or key that names each row's task.</param>
    /// <returns>The metrics, in the order of the task ids' values or of the label's slots.</returns>
    public static IReadOnlyList<TaskMetrics> EvaluateByTask(
        this RegressionCatalog catalog,
        IDataView data,
        string labelColumnName = "Label",
        string scoreColumnName = "Score",
        string? taskColumnName = null
    )
    {
        ArgumentNullException.ThrowIfNull(catalog);
        ArgumentNullException.ThrowIfNull(data);
        return TaskEvaluator.Evaluate(data, labelColumnName, scoreColumnName, taskColumnName);
    }

    /// <summary>
    /// Binary metrics for each task. A row whose score is NaN is not counted. Unlike ML.NET's evaluator, this accepts a
    /// task whose rows all have the same answer.
    /// </summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="data">The scored data.</param>
    /// <param name="labelColumnName">A Boolean.</param>
    /// <param name="scoreColumnName">A Single that ranks the rows.</param>
    /// <param name="taskColumnName">The text, number or key that names each row's task, or null for one task.</param>
    /// <param name="probabilityColumnName">A Single: the probability of true.</param>
    /// <param name="predictedLabelColumnName">A Boolean.</param>
    /// <returns>The metrics, in the order of the task ids' values.</returns>
    public static IReadOnlyList<BinaryTaskMetrics> EvaluateByTask(
        this BinaryClassificationCatalog catalog,
        IDataView data,
        string labelColumnName = "Label",
        string scoreColumnName = "Score",
        string? taskColumnName = null,
        string probabilityColumnName = "Probability",
        string predictedLabelColumnName = "PredictedLabel"
    )
    {
        ArgumentNullException.ThrowIfNull(catalog);
        ArgumentNullException.ThrowIfNull(data);
        return TaskEvaluator.EvaluateBinary(
            data,
            labelColumnName,
            scoreColumnName,
            probabilityColumnName,
            predictedLabelColumnName,
            taskColumnName
        );
    }

    /// <summary>Multiclass metrics for each task. A row with no label, or with NaN scores, is not counted.</summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="data">The scored data.</param>
    /// <param name="labelColumnName">A key.</param>
    /// <param name="scoreColumnName">A vector of Single with the probability of each class.</param>
    /// <param name="taskColumnName">The text, number or key that names each row's task, or null for one task.</param>
    /// <returns>The metrics, in the order of the task ids' values.</returns>
    public static IReadOnlyList<MulticlassTaskMetrics> EvaluateByTask(
        this MulticlassClassificationCatalog catalog,
        IDataView data,
        string labelColumnName = "Label",
        string scoreColumnName = "Score",
        string? taskColumnName = null
    )
    {
        ArgumentNullException.ThrowIfNull(catalog);
        ArgumentNullException.ThrowIfNull(data);
        return TaskEvaluator.EvaluateClasses(data, labelColumnName, scoreColumnName, taskColumnName);
    }
}
