using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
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

    public void Conclude(SearchResult search)
    {
        (ScoredCandidate best, ScoredCandidate[] table) = (search.Best, search.Table);
        string measure = best.LogitScale is null ? "mean squared error" : "log-loss";
        Inform(
            Invariant($"Chose {best.Penalties} of {table.Length} candidates, of which ")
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

    public void Conclude(Solution solution, MultiTaskPenalties penalties, double tolerance)
    {
        if (solution.Converged)
        {
            Inform(
                Invariant($"Converged in {solution.Iterations} iterations at {penalties}: ")
                    + Invariant($"objective {solution.Value:G10}, duality gap {solution.Gap:E2}.")
            );
            return;
        }

        string state = double.IsNaN(solution.Gap)
            ? "the objective had not settled to"
            : Invariant($"the duality gap is {solution.Gap:E2}, above");
        Warn(
            Invariant($"The fit at {penalties} did not converge: ")
                + Invariant($"after {solution.Iterations} iterations {state} the tolerance of {tolerance:E2} ")
                + "(both relative to the zero model's loss). Raise MaximumNumberOfIterations or ConvergenceTolerance."
        );
    }
}
