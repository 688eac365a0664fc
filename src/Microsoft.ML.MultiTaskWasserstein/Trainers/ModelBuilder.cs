using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using Microsoft.ML.MultiTaskWasserstein.Selection;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>Turns fits into model records, with a place for each class that had no rows.</summary>
/// <param name="data">The rows.</param>
/// <param name="settings">The trainer's.</param>
/// <param name="fitter">Holds the rows as they were prepared.</param>
/// <param name="search">How the penalties were chosen, if they were.</param>
internal sealed class ModelBuilder(
    TrainingData data,
    PenaltySettings settings,
    SparseFitter fitter,
    SearchResult? search
)
{
    private readonly ModelSpecification _model = settings.Model;

    /// <param name="fit">The fit.</param>
    /// <param name="penalties">Its penalties.</param>
    /// <param name="candidate">Those, as they were fitted.</param>
    /// <param name="heldOutScale">
    /// The factor on a classifier's scores that suits held-out rows, if any were scored.
    /// </param>
    public ModelRecord Build(LinearFit fit, MultiTaskPenalties penalties, Candidate candidate, double? heldOutScale)
    {
        // What only the trainer's own model has, such as a barycenter, is missing from a blend without it.
        SolvedTerm[] ownTerms = Array.FindAll(fit.Solved, term => term.Kind == _model.Family.Kind);
        Solution? solution = ownTerms.FirstOrDefault()?.Solution;
        FitSummary summary = fit.Summary;
        Problem problem = fitter.Prepare(penalties);
        if (settings.Options is MultiTaskWassersteinOptions { PruningTolerance: > 0 and var tolerance })
        {
            fit = Pruning.Prune(fit, problem, tolerance);
        }

        double[][] sparse = fit.Sparse!;
        double[][] weights = fit.Weights();
        int features = data.Rows.FeatureCount;

        // Any weight that is not finite makes its task's bias so, even where the means are 0.
        if (!double.IsFinite(summary.Value) || !Array.TrueForAll(fit.Biases, double.IsFinite))
        {
            throw new InvalidOperationException(
                $"The fit at {penalties} overflowed double precision. "
                    + "Rescale the data, or leave the penalties null to have them chosen."
            );
        }

        (double[][] Common, double[][] Specific)? parts = _model.Family.Parts(sparse, ownTerms);
        bool hasAbsent = data.TrainedOutputs.Length < data.OutputNames.Length;
        double[] none = hasAbsent ? new double[features] : [];
        double[] InLabelUnits(double[] byTask) =>
            [.. byTask.Zip(problem.Units.LabelScales, (value, scale) => value * scale)];

        double[]? barycenters = solution?.Barycenters;
        int? inUse = barycenters is null ? null : Pruning.CountInUse(sparse, problem);
        ModelRecord common = settings.RecordOf(
            data,
            weights,
            fit.Biases,
            problem.Units.Center.Value,
            InLabelUnits(problem.LabelNorms),
            new(summary.Converged, summary.Value, summary.Gap, summary.ZeroLoss, summary.Iterations)
        );
        return common with
        {
            Penalties = penalties,
            AbsentClasses = hasAbsent
                ? [.. Enumerable.Range(0, data.OutputNames.Length).Except(data.TrainedOutputs)]
                : null,
            IsBinary = _model.Labels == LabelKind.Boolean ? true : null,
            ProbabilityScale =
                _model.Labels == LabelKind.Number
                    ? null
                    : ProbabilityScale(penalties, candidate, heldOutScale, weights, fit.Biases),
            PositiveBarycenter = barycenters is null ? null : BarycentersOf(barycenters, sign: 0),
            NegativeBarycenter = barycenters is null ? null : BarycentersOf(barycenters, sign: 1),
            CommonWeights = parts is null ? null : data.InUserOrder(parts.Value.Common, none),
            SpecificWeights = parts is null ? null : data.InUserOrder(parts.Value.Specific, none),
            SparseWeights = fit.Background is null ? null : data.InUserOrder(sparse, none),
            Candidates = search?.Table.Select(entry => ToRecord(entry.Setting, entry.Row)).ToArray(),
            Search = search is null ? null : new(search.WithoutFeatures.Error, search.FeaturesHelp, search.LeftOut),
            WeightsInUse = inUse,
            Peaks = inUse > 0 ? PeaksOf(solution!) : null,
            NoiseLevels = solution?.NoiseLevels is { } levels ? data.InUserOrder(InLabelUnits(levels), 0) : null,
        };
    }

    private static ModelRecord.CandidateRecord ToRecord(MultiTaskPenalties setting, ScoredCandidate row) =>
        new(setting, row.MeanSquaredError, row.StandardError, row.Converged)
        {
            Error = row.Error,
            IsLogLoss = row.LogitScale is null ? null : true,
        };

    private ModelRecord.PeakRecord[] PeaksOf(Solution solution) =>
        new BarycenterPeaks(
            _model.Family.Geometry!,
            [.. solution.Weights.Chunk(data.Rows.FeatureCount)],
            data.Shape.HasTasks ? data.TrainedOutputs : null
        ).Of(solution.Barycenters!);

    /// <summary>
    /// With no held-out scores, logits stay as they are, and other scores are calibrated on the training rows.
    /// </summary>
    private double ProbabilityScale(
        MultiTaskPenalties penalties,
        Candidate candidate,
        double? heldOutScale,
        double[][] weights,
        double[] biases
    ) =>
        !_model.NeedsCalibration(candidate)
            ? 1
            : heldOutScale
                ?? (
                    _model.LossOf(penalties).GivesLogits
                        ? 1
                        : new ClassScores(new([data.Rows]), data.Rows.Score(weights, biases)).BestScale()
                );

    /// <summary>
    /// One sign's barycenter for each output. What the solution lacks, such as an absent class, is 0.
    /// </summary>
    private double[] BarycentersOf(double[] solved, int sign)
    {
        int features = data.Rows.FeatureCount;
        int[] places = data.Shape.HasTasks ? data.TrainedOutputs : [0];
        double[] all = new double[features * (data.Shape.HasTasks ? data.OutputNames.Length : 1)];
        int first = sign * places.Length * features;
        for (int group = 0; group < places.Length && first < solved.Length; group++)
        {
            Array.Copy(solved, first + (group * features), all, places[group] * features, features);
        }

        return all;
    }
}
