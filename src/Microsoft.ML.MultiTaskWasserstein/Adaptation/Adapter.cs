using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using Microsoft.ML.MultiTaskWasserstein.Trust;

namespace Microsoft.ML.MultiTaskWasserstein.Adaptation;

/// <summary>
/// Makes the record of a model that has learnt from new rows. Tasks with no such rows stay as they were.
/// </summary>
internal sealed class Adapter
{
    /// <summary>So many of the fit's tasks show how tasks differ as well as all would.</summary>
    private const int MostKnownTasks = 200;

    /// <summary>
    /// An adapted task's rows are usual up to so many times the novelty of the farthest that it gave.
    /// </summary>
    private const double NoveltyMargin = 1.5;

    private readonly ModelRecord _model;
    private readonly int _outputs;
    private readonly int _tasks;
    private readonly int _trainedTasks;

    /// <param name="model">The model so far.</param>
    /// <param name="outputs">Of each task.</param>
    public Adapter(ModelRecord model, int outputs)
    {
        (_model, _outputs, _tasks) = (model, outputs, model.Weights.Length / outputs);
        _trainedTasks = _tasks - (model.AddedTasks ?? 0);
    }

    /// <param name="rows">Every added task has some.</param>
    /// <param name="added">The names of the tasks that are new.</param>
    /// <param name="warn">Told if an update does not converge.</param>
    public ModelRecord Learn(NewRow[] rows, string[] added, Action<string> warn)
    {
        ModelRecord model = WithMeanTasks(added);
        int features = model.Weights[0].Length;
        bool hasBias = model.Biases.Any(bias => bias != 0);
        RowCloud cloud = model.Cloud ?? CloudFitter.WithoutAxes([.. rows.Select(row => row.Features)], features, false);
        cloud = hasBias ? cloud : cloud with { Center = new float[features] };
        int count = Math.Min(MostKnownTasks, _trainedTasks);
        LinearModel[][] known =
        [
            .. Enumerable.Range(0, count).Select(at => ModelsOf(model, at * _trainedTasks / count)),
        ];
        foreach (IGrouping<int, NewRow> task in rows.GroupBy(row => row.Task))
        {
            // A model from before version 4 does not know its rows, so they count as many as the new ones.
            NewRow[] own = [.. task];
            int earlier = task.Key >= _tasks ? 0 : _model.RowCounts?.ElementAtOrDefault(task.Key) ?? own.Length;
            var update = new TaskUpdate(ModelsOf(model, task.Key), known, cloud, earlier, hasBias);
            bool converged = model.ProbabilityScale is null
                ? LearnNumbers(model, task.Key, update, own)
                : LearnClasses(model, task.Key, update, own);
            if (!converged)
            {
                warn("The update of a task did not converge, so its weights may be rough. Train again on all rows.");
            }

            model.RowCounts![task.Key] = earlier + own.Length;
            if (model.Cloud?.Limits is not null)
            {
                (float[] dense, double[] scratch) = (new float[features], new double[features]);
                double farthest = own.Max(row => model.Cloud.Novelty(row.Features.Slice(0, dense), scratch));
                if (farthest > model.NoveltyDivisors![task.Key])
                {
                    model.NoveltyDivisors[task.Key] = NoveltyMargin * farthest;
                }
            }
        }

        return RecordChecks.IsWellFormed(model)
            ? model
            : throw new InvalidOperationException(
                "The update overflowed. Check that the new rows are in the units of the training rows."
            );
    }

    /// <summary>
    /// A copy to write into, in which each added task is the mean task. What an update adds counts as background, so
    /// the sparse part and its factors keep their meaning.
    /// </summary>
    private ModelRecord WithMeanTasks(string[] added)
    {
        T[] Then<T>(T[] old, Func<int, T> mean) =>
            [.. old, .. added.SelectMany(_ => Enumerable.Range(0, _outputs).Select(mean))];
        double[][]? Rows(double[][]? old) =>
            old is null ? null : Then(old, output => _model.MeanOverTasks(old, output));
        double[]? Values(double[]? old) => old is null ? null : Then(old, output => _model.MeanOverTasks(old, output));
        T[] ByTask<T>(T[]? old, T otherwise) =>
            [.. Enumerable.Range(0, _tasks + added.Length).Select(task => task < old?.Length ? old[task] : otherwise)];
        return _model with
        {
            FormatVersion = ModelRecord.CurrentVersion,
            TaskNames = [.. _model.TaskNames, .. added],
            AddedTasks = (_model.AddedTasks ?? 0) + added.Length,
            Weights = Rows(_model.Weights)!,
            Biases = Values(_model.Biases)!,
            SparseWeights = Rows(_model.SparseWeights ?? _model.Weights),
            CommonWeights = Rows(_model.CommonWeights),
            SpecificWeights = Rows(_model.SpecificWeights),
            NoiseLevels = Values(_model.NoiseLevels),
            RowCounts = ByTask(_model.RowCounts, 1),
            NoveltyDivisors = ByTask(_model.NoveltyDivisors, 1),
            Errors = _model.Errors is { } errors
                ? errors with
                {
                    Scales = Then(errors.Scales, output => errors.CommonScale(output, _outputs, _trainedTasks)),
                }
                : null,
        };
    }

    /// <summary>The outputs that have any rows, as indices.</summary>
    private int[] Present() => [.. Enumerable.Range(0, _outputs).Except(_model.AbsentClasses ?? [])];

    /// <summary>A classifier's are its logits. A Boolean's logit z is two classes' logits, −z / 2 and z / 2.</summary>
    private LinearModel[] ModelsOf(ModelRecord model, int task)
    {
        LinearModel[] models = Array.ConvertAll(Present(), output =>
            new LinearModel(model.Weights[(task * _outputs) + output], model.Biases[(task * _outputs) + output]).Times(
                model.ProbabilityScale ?? 1
            )
        );
        return model.IsBinary == true ? [models[0].Times(-0.5), models[0].Times(0.5)] : models;
    }

    private bool LearnNumbers(ModelRecord model, int task, TaskUpdate update, NewRow[] rows)
    {
        bool converged = true;
        for (int output = 0, index = task * _outputs; output < _outputs; output++, index++)
        {
            NewRow[] labelled = Array.FindAll(rows, row => float.IsFinite(row.Labels[output]));
            double? before = model.Errors?.Scales[index];
            if (labelled.Length == 0)
            {
                Widen(model, task, output);
                continue;
            }

            (LinearModel fitted, double scale, bool ended) = update.OfNumber(labelled, output, before, Pooling(output));
            (model.Weights[index], model.Biases[index]) = fitted;
            converged &= ended;
            if (before is double old)
            {
                // The intervals are no narrower than before, and a bias from n rows adds 1 / n to the variance.
                int all = update.EarlierRows + labelled.Length;
                double least = update.EarlierRows > 0 ? 0 : old * Math.Sqrt(1 + (1.0 / all));
                double mixed = ((update.EarlierRows * old * old) + (labelled.Length * scale * scale)) / all;
                model.Errors!.Scales[index] = Math.Max(least, Math.Sqrt(mixed));
            }
        }

        return converged;
    }

    /// <summary>A new task with no label of a target is as uncertain of it as an unseen one.</summary>
    private void Widen(ModelRecord model, int task, int output)
    {
        const double Typical = 0.9;
        if (task >= _tasks && model.Errors is { } errors)
        {
            double[] reaches = errors.Reaches(Typical, _outputs, _trainedTasks);
            double ratio = reaches[^(_outputs - output)] / reaches[(task * _outputs) + output];
            errors.Scales[(task * _outputs) + output] *= double.IsFinite(ratio) ? ratio : Math.Sqrt(2);
        }
    }

    private bool LearnClasses(ModelRecord model, int task, TaskUpdate update, NewRow[] rows)
    {
        int[] present = Present();
        NewRow[] numbered = model.IsBinary == true
            ? rows
            : Array.ConvertAll(rows, row => row with { Labels = [Array.IndexOf(present, (int)row.Labels[0])] });
        (LinearModel[] logits, bool converged) = update.OfClasses(numbered);
        logits = model.IsBinary == true ? [logits[1].Plus(-1, logits[0])] : logits;
        foreach ((int output, LinearModel own) in present.Zip(logits))
        {
            int index = (task * _outputs) + output;
            (model.Weights[index], model.Biases[index]) = own.Times(1 / model.ProbabilityScale!.Value);
        }

        // The sets of an added task are wider by the number of its biases over that of its rows.
        if (task >= _trainedTasks && model.Errors is { } errors)
        {
            double scale = 1 + ((double)present.Length / (update.EarlierRows + rows.Length));
            errors.Scales.AsSpan(task * _outputs, _outputs).Fill(scale);
        }

        return converged;
    }

    /// <summary>
    /// What the search learnt about how tasks differ. A ridge of strength λ on N rows gives its common weights a prior
    /// variance of 1 / Nλ times the noise's, and a task's own weights and bias their multiples of that.
    /// </summary>
    private (double Free, double Bias) Pooling(int output)
    {
        const double Least = 0.1;
        BlendMember[] ridges =
        [
            .. (_model.Penalties.ParseBlend()?.Members ?? []).Where(member => member.Ridge is not null),
        ];
        if (ridges.Length == 0 || _trainedTasks == 1 || _model.RowCounts is not { } counts)
        {
            return (1, 1);
        }

        double Mean(Func<RidgeRecipe, double> own) =>
            ridges.Sum(member =>
                member.Share * own(member.Ridge!) / member.Ridge!.Strengths[output % member.Ridge.Strengths.Length]
            )
            / ridges.Sum(member => member.Share)
            / counts.Take(_trainedTasks).Sum();
        return (
            Math.Max(Least, Mean(ridge => ridge.PerTaskWeights)),
            Math.Max(Least, Mean(ridge => ridge.PerTaskBias))
        );
    }
}
