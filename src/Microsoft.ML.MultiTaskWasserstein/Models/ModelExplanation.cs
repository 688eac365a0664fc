using Microsoft.ML.MultiTaskWasserstein.Settings;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>Says in a few plain lines what a model is, and how the search that chose it went.</summary>
internal static class ModelExplanation
{
    private const int MostRunnersUp = 3;
    private const int FewestTasksToTell = 5;

    public static string Of(ModelRecord model) =>
        model.Sources is { } sources ? OfSources(model, sources) : OfPenalties(model);

    private static string OfSources(ModelRecord model, ModelRecord.SourceRecord[] sources)
    {
        ModelRecord.SourceRecord[] likely = [.. sources.Where(source => source.Probability > 0.5)];
        return string.Join(
            '\n',
            [
                Invariant($"{model.Kind}: sources more likely than not: {likely.Length}; doubtful ones: ")
                    + Invariant($"{sources.Length - likely.Length}."),
                .. likely.Select(source =>
                    Invariant($"Around feature {source.Center}, with probability {source.Probability:F2}, in ")
                    + Invariant($"{source.Tasks.Count(task => task.Probability > 0.5)} of ")
                    + Invariant($"{source.Tasks.Length} tasks.")
                ),
                Invariant($"It {(model.Fit.Converged ? "converged" : "had not converged")} after ")
                    + Invariant($"{model.Fit.Iterations} sweeps, with standard errors of up to ")
                    + Invariant($"{model.Fit.ProbabilityError:F2}")
                    + (model.Fit.RHat is double rHat ? Invariant($" and a split R-hat of up to {rHat:F2}.") : "."),
            ]
        );
    }

    private static string OfPenalties(ModelRecord model)
    {
        BlendText? blend = model.Penalties.ParseBlend();
        List<string> lines = blend is null
            ? [$"{model.Kind}: {Describe(model.Penalties, model)}."]
            :
            [
                $"{model.Kind}: a blend, with these shares.",
                .. blend.Members.Select(member => Invariant($"{100 * member.Share,5:F1}% {member.Name}")),
            ];

        double[][] sparse = model.SparseWeights ?? model.Weights;
        sparse = sparse[..(model.TrainedTasks * model.Outputs)];
        long all = (long)sparse.Length * sparse[0].Length;
        int used = model.WeightsInUse ?? sparse.Sum(row => row.Count(weight => weight != 0));
        lines.Add(Invariant($"The sparse part uses {used} of {all} weights."));
        lines.AddRange(PeaksOf(model));
        if (model.Fit.IsLocalMinimum)
        {
            lines.Add("The fit is a local minimum: its penalty is not convex, so it has no duality gap.");
        }

        if (model.AddedTasks > 0)
        {
            lines.Add($"Added after the fit: {string.Join(", ", model.TaskNames[model.TrainedTasks..])}.");
        }

        if (model is { ScoresUnseenTasks: true, Errors: not null, TrainedTasks: < FewestTasksToTell })
        {
            lines.Add(
                Invariant($"{model.TrainedTasks} tasks are too few to tell how well an unseen one is predicted.")
            );
        }

        if (model.Candidates?.FirstOrDefault(row => row.Penalties == model.Penalties) is not { } chosen)
        {
            return string.Join('\n', [.. lines, "The penalties were given, not chosen."]);
        }

        string measure = chosen.IsLogLoss == true ? "log-loss" : "mean squared error";
        lines.Add(
            Invariant($"It was chosen from {model.Candidates.Length} candidates, ")
                + Invariant($"at a held-out {measure} of {ErrorOf(chosen):G3}.")
                + (
                    model.Search is { } search
                        ? Invariant($" With no features that is {search.ErrorWithoutFeatures:G3}.")
                        : ""
                )
        );
        lines.Add("That error is optimistic, since the same rows made the choice.");
        if (model.Search is { FeaturesHelp: false })
        {
            lines.Add("Warning: the model is not clearly better than one that uses no features.");
        }

        if (model.Search is { LeftOut: [_, ..] leftOut })
        {
            lines.Add($"Not tried: {string.Join("; ", leftOut)}.");
        }

        return string.Join('\n', [.. lines, .. blend is null ? RunnersUp(model, chosen) : []]);
    }

    private static IEnumerable<string> PeaksOf(ModelRecord model)
    {
        string Line(ModelRecord.PeakRecord peak) =>
            Invariant($"  {(peak.Height > 0 ? "+" : "")}{peak.Height:G3} at ")
            + (model.FeatureNames?[peak.Feature] ?? Invariant($"feature {peak.Feature}"))
            + (peak.Output is int output && model.OutputNames is { } names ? $" for {names[output]}" : "")
            + Invariant($", in {peak.Tasks} of {model.TrainedTasks} tasks")
            + (
                peak.Tasks > 0
                    ? Invariant($", {peak.MeanDistance:G3} away on average and {peak.LargestDistance:G3} at most.")
                    : "."
            );

        return model.Peaks is [_, ..] peaks ? ["The barycenter's peaks:", .. peaks.Select(Line)] : [];
    }

    private static double ErrorOf(ModelRecord.CandidateRecord row) => row.Error ?? row.MeanSquaredError;

    private static IEnumerable<string> RunnersUp(ModelRecord model, ModelRecord.CandidateRecord chosen)
    {
        // The best of each other kind says more than the chosen candidate's neighbours on its path would.
        var runnersUp = model
            .Candidates!.Where(row => row.Converged && row != chosen)
            .OrderBy(ErrorOf)
            .DistinctBy(row => Describe(row.Penalties, model));
        foreach (ModelRecord.CandidateRecord row in runnersUp.Take(MostRunnersUp))
        {
            string description =
                Describe(row.Penalties, model) == Describe(chosen.Penalties, model)
                    ? "the same at another strength"
                    : Describe(row.Penalties, model);
            yield return Invariant($"Runner-up at {ErrorOf(row):G3}: {description}.");
        }
    }

    public static string Describe(MultiTaskPenalties setting, ModelRecord model)
    {
        if (setting.ParseBlend() is { } blend)
        {
            return string.Join(" with ", blend.Members.Select(member => member.Name));
        }

        string? transport =
            setting.TransportRegularization > 0
                ? setting.MarginalRegularization > setting.EntropyRegularization
                    ? "sharp transport"
                    : "smooth transport"
                : null;
        string? background = setting.BackgroundRegularization is null
            ? null
            : $"a {(setting.BackgroundSmoothing is null ? "dense" : "smooth")} "
                + $"background{(setting.CommonBackgroundRegularization is null ? "" : " pooled over the tasks")}";
        string weights = string.Join(
            " with ",
            new[] { transport, background }.OfType<string>().DefaultIfEmpty("sparse weights")
        );
        string loss = (setting.Loss ?? (model.IsBinary == true ? MultiTaskLoss.Logistic : MultiTaskLoss.Squared))
            .ToString()
            .ToLowerInvariant();
        return setting.SecondModel is { } second
            ? $"{weights} under the {loss} loss, averaged with {Describe(second, model)}"
            : $"{weights} under the {loss} loss";
    }
}
