namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// One setting of the penalties with its <see cref="HeldOutError"/>, and the rule that chooses among such.
/// </summary>
/// <param name="Penalties">The setting.</param>
/// <param name="MeanSquaredError">Over all folds.</param>
/// <param name="StandardError">From the error's spread between the folds.</param>
/// <param name="Converged">Whether the fit did in every fold.</param>
internal sealed record ScoredCandidate(
    MultiTaskPenalties Penalties,
    double MeanSquaredError,
    double StandardError,
    bool Converged
)
{
    /// <summary>
    /// The lowest error among the candidates that converged. Of errors that differ only by rounding, the earliest wins.
    /// </summary>
    public static ScoredCandidate Best(ScoredCandidate[] table)
    {
        ScoredCandidate[] eligible = table.Any(row => row.Converged)
            ? Array.FindAll(table, row => row.Converged)
            : table;
        double lowest = eligible.Select(row => row.MeanSquaredError).Where(double.IsFinite).DefaultIfEmpty().Min();
        return eligible.FirstOrDefault(row => row.MeanSquaredError <= lowest * (1 + 1e-6), eligible[0]);
    }
}
