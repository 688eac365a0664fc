using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Sampler;
using Microsoft.ML.MultiTaskWasserstein.Selection;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using Microsoft.ML.Runtime;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>Tells <see cref="MLContext.Log"/> and the user's <see cref="IProgress{T}"/> how training goes.</summary>
internal sealed class TrainingLog(IChannel channel, IProgress<TrainingProgress>? progress)
{
    public void Warn(string message) => channel.Warning(MessageSensitivity.UserData, "{0}", message);

    public void Inform(string message) => channel.Info(MessageSensitivity.UserData, "{0}", message);

    public void Report(TrainingStage stage, int completed, int total, double gap = double.NaN)
    {
        progress?.Report(new(stage, completed, total, gap));
        channel.Trace(
            MessageSensitivity.None,
            Invariant($"{stage}: {completed} of {total} fits done")
                + (double.IsNaN(gap) ? "." : Invariant($", duality gap {gap:E2}."))
        );
    }

    public void ReportSweeps(int completed, int total)
    {
        progress?.Report(new(TrainingStage.Fitting, completed, total, double.NaN));
        channel.Trace(MessageSensitivity.None, Invariant($"Sampling: {completed} of at most {total} sweeps done."));
    }

    /// <summary>Returns whether the sampler converged.</summary>
    public bool Conclude(Posterior posterior, int sweeps, SourceModel model)
    {
        (double rHat, double size, double error) = posterior.Diagnostics;
        string figures =
            Invariant($"split R-hat is at most {rHat:F2}, the effective sample size at least {size:F0}, and the ")
            + Invariant($"standard error of a probability at most {error:F2}");
        double shareFull = posterior.Draws.Average(draw => draw.State.Sources.Count() == model.MostSources ? 1.0 : 0);
        string? trouble =
            shareFull > model.Tolerance
                ? Invariant($"the labels needed all {model.MostSources} sources that were allowed. Raise ")
                    + "MaximumNumberOfSources or, if the weights are not sparse, use MultiTaskWasserstein."
            : posterior.ChainsAgree ? null
            : Invariant($"after {sweeps} sweeps its chains do not agree. {posterior.Chains} of {model.Chains} found ")
                + Invariant($"the best explanation, and among those {figures}. It takes two or more, an R-hat of ")
                + Invariant($"{Posterior.LargestRHat} and an error of {model.Tolerance}. The labels may allow ")
                + "several explanations. Raise MaximumNumberOfIterations or NumberOfChains.";
        if (trouble is null)
        {
            Inform(Invariant($"{posterior.Chains} chains agreed after {sweeps} sweeps: {figures}."));
        }
        else
        {
            Warn($"SourceLocalization did not converge: {trouble}");
        }

        return trouble is null;
    }

    public void Conclude(SearchResult search)
    {
        (ScoredCandidate best, ScoredCandidate[] table) = (search.Best, [.. search.Table.Select(entry => entry.Row)]);
        string measure = best.LogitScale is null ? "mean squared error" : "log-loss";
        Inform(
            Invariant($"Chose {search.Setting} of {table.Length} candidates, of which ")
                + Invariant(
                    $"{table.Count(row => row.Converged)} converged, at a held-out {measure} of {best.Error:G4}."
                )
        );
        if (search.LeftOut.Length > 0)
        {
            Inform($"Not tried: {string.Join("; ", search.LeftOut)}.");
        }

        if (search.RanOut)
        {
            Warn(
                "The error was still falling at the weakest penalty that the search may try. "
                    + "Give weaker ones as Candidates, or set StandardizeFeatures or FitBackground."
            );
        }

        if (!search.FeaturesHelp)
        {
            Warn(
                "The model is not clearly better than one that uses no features: its held-out "
                    + Invariant($"{measure} is {best.Error:G3}, against {search.WithoutFeatures.Error:G3}. ")
                    + "Give more rows or other features, or do not rely on its weights."
            );
        }
    }

    public void NameWildRows(int[] rows)
    {
        const int MostNamed = 10;
        if (rows.Length > 0)
        {
            Warn(
                "The labels of these rows, counted from 0, are wildly off their held-out predictions: "
                    + string.Join(", ", rows.Take(MostNamed).Select(row => Invariant($"{row}")))
                    + (rows.Length > MostNamed ? Invariant($" and {rows.Length - MostNamed} more") : "")
                    + ". Check their labels and features for mistakes."
            );
        }
    }

    public void Conclude(FitSummary fit, MultiTaskPenalties penalties, double tolerance)
    {
        if (fit.Converged)
        {
            Inform(
                Invariant($"Converged in {fit.Iterations} iterations at {penalties}: ")
                    + Invariant($"objective {fit.Value:G10}, duality gap {fit.Gap:E2}.")
            );
            return;
        }

        string state = double.IsNaN(fit.Gap)
            ? "the objective had not settled to"
            : Invariant($"the duality gap is {fit.Gap:E2}, above");
        Warn(
            Invariant($"The fit at {penalties} did not converge: ")
                + Invariant($"after {fit.Iterations} iterations {state} the tolerance of {tolerance:E2} ")
                + "(both relative to the zero model's loss). Raise MaximumNumberOfIterations or ConvergenceTolerance."
        );
    }
}
