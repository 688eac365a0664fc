using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>
/// Translates between <see cref="Candidate"/>s and the public settings, once before a fit and once after a search. A
/// setting's own numbers belong to the trainer's model, and its <see cref="BlendText"/> holds all other models.
/// </summary>
internal static class CandidateText
{
    /// <param name="setting">A complete setting.</param>
    /// <param name="kind">The trainer's model.</param>
    public static Candidate Read(MultiTaskPenalties setting, MultiTaskModelKind kind)
    {
        var first = new SparseCandidate(kind, setting with { Blend = null, SecondModel = null });
        BlendTerm[] ownTerms = setting.SecondModel is { } second
            ?
            [
                new("", first, [setting.FirstModelFactor ?? 1]),
                new("", new SparseCandidate(kind, second), [setting.SecondModelFactor ?? 1]) { IsSecond = true },
            ]
            : first.AsTerms();
        if (setting.ParseBlend() is not { } text)
        {
            return ownTerms.Length == 1 ? first : new Blend(ownTerms, IsCalibrated: false);
        }

        IEnumerable<BlendTerm> TermsOf(BlendMember member) =>
            from term in member switch
            {
                { Ridge: { } ridge } => new RidgeCandidate(ridge, setting.LabelScales).AsTerms(),
                { Sparse: { } sparse, Kind: { } other } => new SparseCandidate(other, sparse).AsTerms(),
                _ => ownTerms,
            }
            select term with
            {
                Name = member.Name,
                Model = term.Model is SparseCandidate model ? model with { Rounds = member.Rounds ?? 0 } : term.Model,
                Share = member.Share,
                Factors = Array.ConvertAll(member.Factors, factor => factor * term.Factors[0]),
            };
        return new Blend([.. text.Members.SelectMany(TermsOf)], text.IsCalibrated);
    }

    /// <summary>The setting that <see cref="Read"/> turns back into a candidate with no second model.</summary>
    /// <param name="name">What it is called, unless it is a blend.</param>
    /// <param name="withoutWeights">
    /// The trainer's model at penalties that leave no weights, with the ridges' label scales. Its numbers stand in the
    /// setting if the candidate has no term of that kind.
    /// </param>
    public static MultiTaskPenalties Write(Candidate candidate, string name, SparseCandidate withoutWeights)
    {
        BlendTerm[] terms = candidate is Blend blend ? blend.Terms : [new(name, candidate, [1])];
        SparseCandidate ofKind = terms
            .Select(term => term.Model)
            .OfType<SparseCandidate>()
            .FirstOrDefault(sparse => sparse.Kind == withoutWeights.Kind, withoutWeights);
        BlendMember MemberOf(BlendTerm term)
        {
            SparseCandidate? other = ReferenceEquals(term.Model, ofKind) ? null : term.Model as SparseCandidate;
            return new(term.Name, term.Factors)
            {
                Share = term.Share,
                Ridge = (term.Model as RidgeCandidate)?.Recipe,
                Sparse = other?.Penalties,
                Kind = other?.Kind,
                Rounds = term.Model is SparseCandidate { Rounds: > 0 and int rounds } ? rounds : null,
            };
        }

        var text = new BlendText(Array.ConvertAll(terms, MemberOf), candidate is Blend { IsCalibrated: true });
        bool isPlain = ReferenceEquals(candidate, ofKind) && ofKind.Rounds == 0;
        return isPlain ? ofKind.Penalties : ofKind.Penalties with { Blend = text.ToText() };
    }
}
