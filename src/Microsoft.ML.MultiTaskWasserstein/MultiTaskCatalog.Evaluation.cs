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
}
