namespace Microsoft.ML.MultiTaskWasserstein.Solvers;

/// <summary>How a fit ended, in the terms of a <see cref="Solution"/>.</summary>
internal sealed record FitSummary(bool Converged, double Value, double Gap, double ZeroLoss, int Iterations)
{
    public static FitSummary Empty { get; } = new(true, 0, 0, 0, 0);

    public static FitSummary Of(Solution solution) =>
        new(solution.Converged, solution.Value, solution.Gap, solution.ZeroLoss, solution.Iterations);

    /// <summary>This fit's objective, with the larger gap of two fits. It has converged only if both have.</summary>
    public FitSummary Beside(FitSummary other) =>
        this with
        {
            Converged = Converged && other.Converged,
            Gap = Math.Max(Gap, other.Gap),
            Iterations = Iterations + other.Iterations,
        };

    /// <summary>The summary of the sum of two objectives that have no variable in common.</summary>
    public FitSummary Plus(FitSummary other) =>
        Beside(other) with
        {
            Value = Value + other.Value,
            ZeroLoss = ZeroLoss + other.ZeroLoss,
        };
}
