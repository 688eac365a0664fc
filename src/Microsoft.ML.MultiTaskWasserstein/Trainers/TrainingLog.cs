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
