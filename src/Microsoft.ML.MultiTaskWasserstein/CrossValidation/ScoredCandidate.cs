using Microsoft.ML.MultiTaskWasserstein.Families;

namespace Microsoft.ML.MultiTaskWasserstein.CrossValidation;

/// <summary>A row of a <see cref="ScoreTable"/>.</summary>
/// <param name="Name">That of the candidate's path.</param>
/// <param name="Candidate">What was fitted.</param>
/// <param name="ErrorParts">
/// For each target, or once for a classifier, the error in terms that add up to it. Each term comes from the same
/// independent rows for every candidate.
/// </param>
/// <param name="MeanSquaredError">In the labels' own units, over all folds.</param>
/// <param name="StandardError">Of that, from its spread between the folds.</param>
/// <param name="Converged">Whether the fit did in every fold.</param>
internal sealed record ScoredCandidate(
    string Name,
    Candidate Candidate,
    double[][] ErrorParts,
    double MeanSquaredError,
    double StandardError,
    bool Converged
)
{
    private readonly double[] _errors = Array.ConvertAll(ErrorParts, parts => parts.Sum());

    public double Error => _errors.Sum();

    public int Targets => _errors.Length;

    /// <summary>The best factor on the held-out scores, if the error is the log-loss.</summary>
    public double? LogitScale { get; init; }

    /// <summary>
    /// The lowest error among the candidates that converged. Of errors that differ only by rounding, the earliest wins.
    /// </summary>
    public static ScoredCandidate Best(IReadOnlyList<ScoredCandidate> table, int? target = null)
    {
        ScoredCandidate[] eligible = [.. table.Any(row => row.Converged) ? table.Where(row => row.Converged) : table];
        double lowest = eligible.Select(row => row.ErrorOf(target)).Where(double.IsFinite).DefaultIfEmpty().Min();
        return eligible.FirstOrDefault(row => row.ErrorOf(target) <= lowest * (1 + 1e-6), eligible[0]);
    }

    /// <summary>One target's part of the error, or all of it.</summary>
    public double ErrorOf(int? target) => target is int index ? _errors[index] : Error;

    /// <summary>
    /// z: by how many standard errors of their difference on the same rows this candidate is behind another.
    /// </summary>
    public double StandardErrorsBehind(ScoredCandidate other, int? target = null)
    {
        double[] differences = new double[ErrorParts[0].Length];
        for (int index = target ?? 0; index < (target + 1 ?? Targets); index++)
        {
            for (int part = 0; part < differences.Length; part++)
            {
                differences[part] += ErrorParts[index][part] - other.ErrorParts[index][part];
            }
        }

        double total = differences.Sum();
        double spread = Math.Sqrt(differences.Sum(part => Math.Pow(part - (total / differences.Length), 2)));
        return !double.IsFinite(total) ? double.PositiveInfinity
            : Math.Abs(total) <= 1e-6 * other.ErrorOf(target) ? 0
            : total / spread;
    }
}
