using Microsoft.ML.MultiTaskWasserstein.Data;
using Microsoft.ML.MultiTaskWasserstein.Datasets;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Selection;
using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>
/// Turns solutions into model records: in the user's units, and with a place for each class that had no rows.
/// </summary>
internal sealed class ModelBuilder(TrainingData data, PreparedProblem prepared, ModelSpecification model)
{
    private readonly double[] _center = prepared.Center();

    /// <param name="solution">The fit.</param>
    /// <param name="penalties">Its penalties.</param>
    /// <param name="heldOutScale">
    /// The softmax scale from held-out scores. Without it, a classifier is calibrated on its training scores.
    /// </param>
    /// <param name="table">The candidates that the penalties were chosen from, if there was a search.</param>
    public ModelRecord Build(
        Solution solution,
        MultiTaskPenalties penalties,
        double? heldOutScale,
        ScoredCandidate[]? table
    )
    {
        int features = data.Rows.FeatureCount;
        double[][] weights = prepared.ToOriginalUnits(solution.Weights);
        double[] biases = prepared.Biases(weights);

        // Any weight that is not finite makes its task's bias so, even where the means are 0.
        if (!double.IsFinite(solution.Value) || !Array.TrueForAll(biases, double.IsFinite))
        {
            throw new InvalidOperationException(
                $"The fit at {penalties} overflowed double precision. "
                    + "Rescale the data, or leave the penalties null to have them chosen."
            );
        }

        (double[][] Common, double[][] Specific)? parts = model.Family.Parts(solution, prepared);
        double[] none =
            parts is not null || data.TrainedTasks.Length < data.TaskNames.Length ? new double[features] : [];
        return new()
        {
            Kind = model.Family.Kind,
            TaskNames = data.TaskNames,
            Weights = ForAllTasks(weights, none),
            Biases = ForAllTasks(biases, 0),
            Penalties = penalties,
            Fit = new(solution.Converged, solution.Value, solution.Gap, solution.ZeroLoss, solution.Iterations),
            Center = FeatureShift.CenterIfNeeded(weights, _center, prepared.Problem.TargetNorms),
            AbsentClasses =
                data.TrainedTasks.Length < data.TaskNames.Length
                    ? [.. Enumerable.Range(0, data.TaskNames.Length).Except(data.TrainedTasks)]
                    : null,
            ProbabilityScale =
                data.Shape == DataShape.Classes
                    ? heldOutScale ?? ProbabilityCalibration.FitScale([(data.Rows, data.Rows.Score(weights, biases))])
                    : null,
            PositiveBarycenter = solution.Barycenters?[..features],
            NegativeBarycenter =
                solution.Barycenters is null ? null
                : model.NonNegative ? new double[features]
                : solution.Barycenters[features..],
            CommonWeights = parts is null ? null : ForAllTasks(parts.Value.Common, none),
            SpecificWeights = parts is null ? null : ForAllTasks(parts.Value.Specific, none),
            Candidates = table
                ?.Select(row => new ModelRecord.CandidateRecord(
                    row.Penalties,
                    row.MeanSquaredError,
                    row.StandardError,
                    row.Converged
                ))
                .ToArray(),
            NoiseLevels = solution.NoiseLevels is null ? null : ForAllTasks(solution.NoiseLevels, 0),
        };
    }

    private T[] ForAllTasks<T>(T[] trained, T absent)
    {
        T[] all = [.. Enumerable.Repeat(absent, data.TaskNames.Length)];
        for (int task = 0; task < trained.Length; task++)
        {
            all[data.TrainedTasks[task]] = trained[task];
        }

        return all;
    }
}
