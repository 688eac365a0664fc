using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>Says in a few plain lines what a model is, and how the search that chose it went.</summary>
internal static class ModelExplanation
{
    private const int MostRunnersUp = 3;

    /// <summary>
    /// MTW's unused weights are not exactly 0, so those under this share of the largest do not count.
    /// </summary>
    private const double Unused = 1e-6;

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
                    + Invariant($"{model.Fit.ProbabilityError:F2}."),
            ]
        );
    }

    private static string OfPenalties(ModelRecord model)
    {
        double[] sparse = [.. (model.SparseWeights ?? model.Weights).SelectMany(own => own).Select(Math.Abs)];
        double largest = sparse.Max();
        List<string> lines =
        [
            $"{model.Kind}: {Describe(model.Penalties, model)}.",
            Invariant(
                $"The sparse part uses {sparse.Count(size => size > Unused * largest)} of {sparse.Length} weights."
            ),
        ];
        if (model.Candidates?.FirstOrDefault(row => row.Penalties == model.Penalties) is not { } chosen)
        {
            return string.Join('\n', [.. lines, "The penalties were given, not chosen."]);
        }

        static double ErrorOf(ModelRecord.CandidateRecord row) => row.Error ?? row.MeanSquaredError;
        string measure = chosen.IsLogLoss == true ? "log-loss" : "mean squared error";
        lines.Add(
            Invariant($"It was chosen from {model.Candidates.Length} candidates, ")
                + Invariant($"at a held-out {measure} of {ErrorOf(chosen):G3}.")
        );

        // The best of each other kind says more than the chosen candidate's neighbours on its path would.
        var runnersUp = model
            .Candidates.Where(row => row.Converged && row != chosen)
            .OrderBy(ErrorOf)
            .DistinctBy(row => Describe(row.Penalties, model));
        foreach (ModelRecord.CandidateRecord row in runnersUp.Take(MostRunnersUp))
        {
            string description =
                Describe(row.Penalties, model) == Describe(chosen.Penalties, model)
                    ? "the same at another strength"
                    : Describe(row.Penalties, model);
            lines.Add(
                "Runner-up at "
                    + Invariant($"{ErrorOf(row):G3}{(ErrorOf(row) < ErrorOf(chosen) ? ", not clearly better" : "")}: ")
                    + Invariant($"{description}.")
            );
        }

        return string.Join('\n', lines);
    }

    private static string Describe(MultiTaskPenalties setting, ModelRecord model)
    {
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
