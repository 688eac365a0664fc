using Microsoft.ML.MultiTaskWasserstein.CrossValidation;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// The one rule of a blend: a member whose held-out error is z standard errors behind the best has a weight in
/// proportion to <c>exp(−z² / 2)</c>.
/// </summary>
internal static class MemberWeights
{
    /// <summary>A member with less than this, where the best has 1, is dropped.</summary>
    public const double Negligible = 0.05;

    /// <summary>
    /// A candidate's weight where the best has 1. One that did not converge has none beside one that did.
    /// </summary>
    public static double Beside(ScoredCandidate candidate, ScoredCandidate best, int? target = null) =>
        ReferenceEquals(candidate, best) ? 1
        : candidate.Converged == best.Converged
            ? Math.Exp(-Math.Pow(candidate.StandardErrorsBehind(best, target), 2) / 2)
        : 0;

    /// <summary>For each member, its weight in each target. A target's weights sum to 1.</summary>
    public static double[][] Of(ScoredCandidate[] members)
    {
        double[] OfTarget(int target)
        {
            ScoredCandidate best = ScoredCandidate.Best(members, target);
            bool IsRepeat(int member) =>
                members[..member]
                    .Any(earlier =>
                        earlier.Converged == members[member].Converged
                        && earlier.StandardErrorsBehind(members[member], target) == 0
                    );

            // Members with the very same error are one model, which counts once.
            double[] shares =
            [
                .. members.Select(
                    (candidate, member) =>
                        Beside(candidate, best, target) is var share and >= Negligible && !IsRepeat(member) ? share : 0
                ),
            ];
            double total = shares.Sum();
            return Array.ConvertAll(shares, share => share / total);
        }

        double[][] byTarget = [.. Enumerable.Range(0, members[0].Targets).Select(OfTarget)];
        return [.. members.Select((_, member) => Array.ConvertAll(byTarget, shares => shares[member]))];
    }
}
