using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// Averages members by their <see cref="Shares"/>. Regression has shares for each target. A classifier's members are
/// added as logits, each at its own best scale.
/// </summary>
internal static class BlendAverage
{
    /// <param name="trials">The members.</param>
    /// <param name="withoutWeights">
    /// The setting that carries the blend if no member of the model's own kind does.
    /// </param>
    /// <param name="error">Scores the average.</param>
    public static ScoredCandidate Of(
        IReadOnlyList<MemberTrial> trials,
        MultiTaskPenalties withoutWeights,
        HeldOutError error
    )
    {
        (MemberTrial Trial, double[] Shares)[] kept =
        [
            .. trials
                .Zip(Shares.Of([.. trials.Select(trial => trial.Best)]))
                .Where(pair => pair.Second.Max() > 0)
                .OrderBy(pair => -pair.Second.Average()),
        ];
        MultiTaskPenalties carrier = kept.Select(own => own.Trial.Best.Penalties)
            .FirstOrDefault(own => own.Blend is null, withoutWeights);
        BlendMember[] members = Array.ConvertAll(kept, own => MemberOf(own.Trial, own.Shares, carrier));
        HeldOutScores[] scores = Array.ConvertAll(kept, own => own.Trial.Result.Scores);
        if (error.ByLogLoss)
        {
            double scale = error.BestScale(Sum(members, scores));
            members = Array.ConvertAll(members, own => own with { Factors = [scale * own.Factors[0]] });
        }

        string blend = new Blend(members, IsCalibrated: error.ByLogLoss).ToText();
        return error.Summarize(carrier with { Blend = blend }, Sum(members, scores));
    }

    private static BlendMember MemberOf(MemberTrial trial, double[] shares, MultiTaskPenalties carrier)
    {
        MultiTaskPenalties setting = trial.Best.Penalties;
        BlendMember? carried = setting.Carried();
        MultiTaskPenalties? sparse = carried is not null ? carried.Sparse : setting == carrier ? null : setting;
        return new(trial.Name, Array.ConvertAll(shares, share => share * (trial.Best.LogitScale ?? 1)))
        {
            Share = shares.Average(),
            Ridge = carried?.Ridge,
            Sparse = sparse,
            Kind = sparse is null ? null : trial.Family!.Kind,
        };
    }

    private static HeldOutScores Sum(BlendMember[] members, HeldOutScores[] scores)
    {
        float[] sums = new float[scores[0].Values.Length];
        foreach ((BlendMember member, HeldOutScores own) in members.Zip(scores))
        {
            member.AddScores(own.Values, sums);
        }

        return new(sums, Array.TrueForAll(scores, own => own.Converged));
    }
}
