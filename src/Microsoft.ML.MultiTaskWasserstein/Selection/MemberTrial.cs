using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Families;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>A member of a blend that has been scored.</summary>
/// <param name="Member">Its name, whatever its loss.</param>
/// <param name="Family">Its model, or null for a ridge.</param>
/// <param name="IsRepeat">Whether it is a member tried again under the log-loss.</param>
/// <param name="Result">Its best candidate.</param>
internal sealed record MemberTrial(string Member, ModelFamily? Family, bool IsRepeat, PathResult Result)
{
    public string Name => NameOf(Member, IsRepeat);

    public ScoredCandidate Best => Result.Best;

    public static string NameOf(string member, bool isRepeat) => isRepeat ? $"{member}, under the log-loss" : member;

    public static ScoredCandidate Leader(IEnumerable<MemberTrial> trials) =>
        ScoredCandidate.Best([.. trials.Select(trial => trial.Best)]);
}
