using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using Microsoft.ML.MultiTaskWasserstein.Remote;
using Microsoft.ML.MultiTaskWasserstein.Sampler;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>The settings of source localisation, checked and frozen, and the steps of its fit.</summary>
internal sealed class SourceSettings : TrainerSettings
{
    private readonly SourceModel _model;

    public SourceSettings(SourceLocalizationOptions options, LabelKind labels)
        : base(options, labels) => _model = ((SourceLocalizationOptions)Options).CreateModel(labels);

    public override MultiTaskModelKind Kind => MultiTaskModelKind.SourceLocalization;

    protected override IEnumerable<(string Name, int Length, string Remedy)> SettingsByFeature =>
        [(nameof(GroundMetric), _model.Costs.Count, GeometryRemedy)];

    public override MultiTaskTransformer Fit(TrainingContext context)
    {
        CancellationToken cancellation = context.Cancellation;
        CheckWindow(context);

        // A copy of a row repeats its noise too, so it adds to the row's weight but not to the evidence.
        var order = new RowOrder(context.Data.Rows);
        Dataset rows = order.RepeatsAreCopies(equal => equal.Length) ? order.Merged() : context.Data.Rows;
        using RemoteJobs? remote = Options.Executor is { } executor
            ? new(executor, new ChainData(rows, Options.ForceTensorOperations, _model), context.Log.Warn)
            : null;
        using var data = new SourceData(rows, _model, context.Compute, cancellation);
        var sampler = new SourceSampler(
            data,
            _model,
            context.Compute,
            remote is null ? null : jobs => remote.Run<ChainJob, Draw[]>(jobs, () => { }, cancellation),
            context.Seed,
            cancellation
        );
        context.Log.ReportSweeps(0, _model.MostSweeps);
        Posterior posterior = sampler.Run((sweeps, isLast) =>
            context.Log.ReportSweeps(sweeps, isLast ? sweeps : _model.MostSweeps)
        );
        bool converged = context.Log.Conclude(posterior, sampler.Sweeps, _model);
        return context.Transformer(Record(context.Data, posterior, sampler.Sweeps, converged));
    }

    private void CheckWindow(TrainingContext context)
    {
        Dataset rows = context.Data.Rows;
        if (rows.Responses == rows.Peers)
        {
            return;
        }

        Require.That(
            !Options.EnforceNonNegativity,
            true,
            nameof(Options.EnforceNonNegativity),
            $"false, since '{Roles.Label}' is a window, in which a source has no sign. Or give one instant"
        );
        for (int task = 0; task < rows.Tasks.Length; task++)
        {
            int kept = rows.Alone(task).Tasks[0].Rows.Length;
            string problem =
                Invariant($"{rows.Tasks[task].Rows.Length - kept} rows of task '{context.Data.TaskNames[task]}' lack ")
                + $"some instant of '{Roles.Label}', and a window needs them all.";
            if (kept == 0)
            {
                throw new ArgumentException($"{problem} No row is left. Fill the gaps, or leave those instants out.");
            }

            if (kept < rows.Tasks[task].Rows.Length)
            {
                context.Log.Warn($"{problem} They are left out.");
            }
        }
    }

    private ModelRecord Record(TrainingData data, Posterior posterior, int sweeps, bool converged)
    {
        var summary = new SourceSummary(posterior);
        TaskData[] tasks = Array.ConvertAll(posterior.Problem.Tasks, task => task.Data);
        double[] ByResponse(Func<TaskData, int, double[], double> value) =>
            [
                .. summary.Weights.Select(
                    (weights, response) => value(tasks[response % tasks.Length], response / tasks.Length, weights)
                ),
            ];
        double zeroLoss = tasks.Sum(task => task.LabelSize * task.LabelSize / 2);
        double objective = -posterior.Draws.Average(draw => draw.LogPosterior);
        return RecordOf(
            data,
            summary.Weights,
            ByResponse(
                (task, instant, weights) => task.LabelMeans[instant] - VectorMath.Dot(weights, task.FeatureMeans)
            ),
            [
                .. Enumerable
                    .Range(0, data.Rows.FeatureCount)
                    .Select(feature => tasks.Average(task => task.FeatureMeans[feature])),
            ],
            ByResponse((task, instant, _) => task.LabelSpreads[instant]),
            new(converged, objective, double.NaN, zeroLoss > 0 ? zeroLoss : 1, sweeps)
            {
                ProbabilityError = posterior.Diagnostics.StandardError,
                RHat = posterior.Diagnostics.RHat,
                EffectiveSampleSize = posterior.Diagnostics.EffectiveSize,
            }
        ) with
        {
            NoiseLevels = data.InUserOrder(summary.NoiseLevels, 0),
            LeadfieldErrors = summary.LeadfieldErrors(),
            SourceProbabilities = summary.Probabilities(),
            Sources = Array.ConvertAll(posterior.Groups, summary.Describe),
        };
    }
}
