namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// One setting of the penalties with its <see cref="HeldOutError"/>, and the rules that choose among such.
/// </summary>
/// <param name="Penalties">The setting.</param>
/// <param name="ErrorParts">
/// The error in terms that add up to it, each from the same independent rows for every candidate.
/// </param>
/// <param name="MeanSquaredError">In the labels' own units, over all folds.</param>
/// <param name="StandardError">Of that, from its spread between the folds.</param>
/// <param name="Converged">Whether the fit did in every fold.</param>
internal sealed record ScoredCandidate(
    MultiTaskPenalties Penalties,
    double[] ErrorParts,
    double MeanSquaredError,
    double StandardError,
    bool Converged
)
{
    public double Error { get; } = ErrorParts.Sum();

    /// <summary>The best factor on the held-out scores, if the error is the log-loss.</summary>
    public double? LogitScale { get; init; }

    /// <inheritdoc cref="ClassScores.HidesAClass"/>
    public bool HidesAClass { get; init; }

    /// <summary>
    /// The lowest error among the candidates that converged. Of errors that differ only by rounding, the earliest wins.
    /// </summary>
    public static ScoredCandidate Best(IReadOnlyList<ScoredCandidate> table)
    {
        ScoredCandidate[] eligible = [.. table.Any(row => row.Converged) ? table.Where(row => row.Converged) : table];
        double lowest = eligible.Select(row => row.Error).Where(double.IsFinite).DefaultIfEmpty().Min();
        return eligible.FirstOrDefault(row => row.Error <= lowest * (1 + 1e-6), eligible[0]);
    }

    /// <summary>
    /// This candidate, unless the best of some others is better by so many standard errors of their difference.
    /// </summary>
    public ScoredCandidate UnlessBeatenBy(IReadOnlyList<ScoredCandidate> others, double standardErrors)
    {
        if (others.Count == 0 || Best(others) is not { Converged: true } rival)
        {
            return this;
        }

        double[] gains =
        [
            .. ErrorParts.Zip(rival.ErrorParts).Where(pair => pair != (0, 0)).Select(pair => pair.First - pair.Second),
        ];
        double gain = gains.Sum();
        double spread = Math.Sqrt(gains.Sum(part => Math.Pow(part - (gain / gains.Length), 2)));
        return gain > standardErrors * spread || !Converged || !double.IsFinite(Error) ? rival : this;
    }
}
