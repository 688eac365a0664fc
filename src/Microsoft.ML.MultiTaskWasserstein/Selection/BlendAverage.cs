using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Families;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// Averages members by their <see cref="MemberWeights"/>, from their held-out scores alone. Regression has weights for
/// each target. A classifier's members are added as logits, each at its own best scale.
/// </summary>
internal static class BlendAverage
{
    /// <summary>The blend of the trials, which is added to the table.</summary>
    public static PathResult Of(IReadOnlyList<MemberTrial> trials, ScoreTable table)
    {
        (MemberTrial Trial, double[] Shares)[] kept =
        [
            .. trials
                .Zip(MemberWeights.Of([.. trials.Select(trial => trial.Result.Best)]))
                .Where(pair => pair.Second.Max() > 0)
                .OrderBy(pair => -pair.Second.Average()),
        ];
        HeldOutScores[] scores = Array.ConvertAll(kept, member => member.Trial.Result.Scores);
        BlendTerm[] terms = Array.ConvertAll(kept, member => TermOf(member.Trial, member.Shares));
        if (table.ByLogLoss)
        {
            double scale = table.BestScale(Sum(terms, scores));
            terms = Array.ConvertAll(terms, term => term with { Factors = [scale * term.Factors[0]] });
        }

        HeldOutScores sums = Sum(terms, scores);
        ScoredCandidate blend = table.Score("the blend", new Blend(terms, IsCalibrated: table.ByLogLoss), sums);
        table.Rows.Add(blend);
        return new(blend, sums, Path: 0);
    }

    private static BlendTerm TermOf(MemberTrial trial, double[] shares)
    {
        ScoredCandidate best = trial.Result.Best;
        return new(trial.Member.Name, best.Candidate, Array.ConvertAll(shares, share => share * (best.LogitScale ?? 1)))
        {
            Share = shares.Average(),
        };
    }

    /// <summary>Scores run through one row's outputs first.</summary>
    private static HeldOutScores Sum(BlendTerm[] terms, HeldOutScores[] scores)
    {
        float[] sums = new float[scores[0].Values.Length];
        foreach ((BlendTerm term, HeldOutScores member) in terms.Zip(scores))
        {
            for (int index = 0; index < sums.Length; index++)
            {
                sums[index] += (float)(term.FactorOf(index) * member.Values[index]);
            }
        }

        return new(sums, Array.TrueForAll(scores, member => member.Converged));
    }
}
