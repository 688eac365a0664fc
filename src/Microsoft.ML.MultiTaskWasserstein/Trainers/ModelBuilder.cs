using Microsoft.ML.MultiTaskWasserstein.Common;
using Microsoft.ML.MultiTaskWasserstein.Data;
using Microsoft.ML.MultiTaskWasserstein.Datasets;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Selection;
using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>Turns fits into model records, with a place for each class that had no rows.</summary>
internal sealed class ModelBuilder(TrainingData data, PenaltySettings settings)
{
    private readonly ModelSpecification _model = settings.Model;
    private readonly Dictionary<PreparedProblem, double[]> _centers = [];

    /// <param name="fit">The fit.</param>
    /// <param name="penalties">Its penalties.</param>
    /// <param name="heldOutScale">
    /// The factor on a classifier's scores that suits held-out rows, if any were scored.
    /// </param>
    /// <param name="table">The candidates that the penalties were chosen from, if there was a search.</param>
    public ModelRecord Build(
        LinearFit fit,
        MultiTaskPenalties penalties,
        double? heldOutScale,
        ScoredCandidate[]? table
    )
    {
        (Solution solution, PreparedProblem prepared, double[][] weights, int features) = (
            fit.Solution,
            fit.Prepared,
            fit.Weights(),
            data.Rows.FeatureCount
        );

        // Any weight that is not finite makes its task's bias so, even where the means are 0.
        if (!double.IsFinite(solution.Value) || !Array.TrueForAll(fit.Biases, double.IsFinite))
        {
            throw new InvalidOperationException(
                $"The fit at {penalties} overflowed double precision. "
                    + "Rescale the data, or leave the penalties null to have them chosen."
            );
        }

        (double[][] Common, double[][] Specific)? parts = _model.Family.Parts(solution, prepared);
        bool hasAbsent = data.TrainedTasks.Length < data.TaskNames.Length;
        double[] none = hasAbsent ? new double[features] : [];
        double[] InLabelUnits(double[] byTask) =>
            [.. byTask.Zip(prepared.LabelScales, (value, scale) => value * scale)];

        // A background that stands alone in MTW leaves no mass to gather.
        double[]? barycenters = solution.Barycenters
            ?? (
                fit.Background is not null && _model.Family.Kind == MultiTaskModelKind.MultiTaskWasserstein
                    ? new double[2 * features]
                    : null
            );
        return new()
        {
            Kind = _model.Family.Kind,
            TaskNames = data.TaskNames,
            Weights = ForAllTasks(weights, none),
            Biases = ForAllTasks(fit.Biases, 0),
            Penalties = penalties,
            Fit = new(solution.Converged, solution.Value, solution.Gap, solution.ZeroLoss, solution.Iterations),
            Center = FeatureShift.CenterIfNeeded(
                weights,
                CenterOf(prepared),
                InLabelUnits(prepared.Problem.TargetNorms)
            ),
            AbsentClasses = hasAbsent
                ? [.. Enumerable.Range(0, data.TaskNames.Length).Except(data.TrainedTasks)]
                : null,
            IsBinary = _model.Labels == LabelKind.Boolean ? true : null,
            ProbabilityScale =
                _model.Labels == LabelKind.Number
                    ? null
                    : ProbabilityScale(penalties, heldOutScale, weights, fit.Biases),
            PositiveBarycenter = barycenters?[..features],
            NegativeBarycenter =
                barycenters is null ? null
                : _model.Rows.NonNegative ? new double[features]
                : barycenters[features..],
            CommonWeights = parts is null ? null : ForAllTasks(parts.Value.Common, none),
            SpecificWeights = parts is null ? null : ForAllTasks(parts.Value.Specific, none),
            SparseWeights = fit.Background is null ? null : ForAllTasks(fit.Sparse, none),
            ScoresUnseenTasks = settings.Options.ScoreUnseenTasks && data.Shape == DataShape.Long ? true : null,
            Candidates = table?.Select(ToRecord).ToArray(),
            NoiseLevels = solution.NoiseLevels is null ? null : ForAllTasks(InLabelUnits(solution.NoiseLevels), 0),
        };
    }

    private static ModelRecord.CandidateRecord ToRecord(ScoredCandidate row) =>
        new(row.Penalties, row.MeanSquaredError, row.StandardError, row.Converged)
        {
            Error = row.Error,
            IsLogLoss = row.LogitScale is null ? null : true,
        };

    private double[] CenterOf(PreparedProblem prepared) =>
        _centers.TryGetValue(prepared, out double[]? center) ? center : _centers[prepared] = prepared.Center();

    /// <summary>
    /// With no held-out scores, logits stay as they are, and other scores are calibrated on the training rows.
    /// </summary>
    private double ProbabilityScale(
        MultiTaskPenalties penalties,
        double? heldOutScale,
        double[][] weights,
        double[] biases
    ) =>
        !_model.NeedsCalibration(penalties)
            ? 1
            : heldOutScale
                ?? (
                    _model.LossOf(penalties) == MultiTaskLoss.Squared
                        ? new ClassScores(_model.Labels, [(data.Rows, data.Rows.Score(weights, biases))]).BestScale()
                        : 1
                );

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
