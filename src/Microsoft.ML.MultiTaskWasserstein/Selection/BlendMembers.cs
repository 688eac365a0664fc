using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>What the data must have for a member to differ from the others.</summary>
internal enum Needs
{
    Nothing,
    UnequalUnits,
    Tasks,
    Geometry,
}

/// <summary>A kind of model that a blend may take its best candidate of.</summary>
/// <param name="After">Which members show whether it is worth its cost; null if it always is.</param>
internal abstract record Member(string Name, Predicate<Member>? After)
{
    public Needs Needs { get; init; }
}

/// <summary>A ridge.</summary>
/// <param name="After">See <see cref="Member.After"/>.</param>
/// <param name="View">Of the features. Its blur is left out if there is no geometry.</param>
/// <param name="Pooling">
/// The variances of a task's own weights and bias; null for those of the best ridge so far.
/// </param>
/// <param name="Rounds">The number of passes that reweight the features; 0 for none.</param>
internal sealed record RidgeMember(
    string Name,
    Predicate<Member>? After,
    FeatureView View,
    (double Weights, double Bias)? Pooling = null,
    int Rounds = 0
) : Member(Name, After);

/// <summary>A family's paths.</summary>
internal sealed record SparseMember(string Name, Predicate<Member>? After, ModelFamily Family) : Member(Name, After);

/// <summary>A few candidates near the best one of a sparse member.</summary>
internal sealed record NearbyMember(MemberTrial From, SearchPath<Candidate> Path)
    : Member(Path.Name, member => member == From.Member);

/// <summary>A classifier's member again, under the log-loss. The two losses err on different rows.</summary>
internal sealed record LogLossMember(MemberTrial First)
    : Member($"{First.Member.Name}, under the log-loss", member => member == First.Member);

/// <summary>A member that has been scored.</summary>
/// <param name="Result">Its best candidate.</param>
/// <param name="Work">What it counted.</param>
/// <param name="Candidates">How many it scored.</param>
internal sealed record MemberTrial(Member Member, PathResult Result, double Work, int Candidates);

/// <summary>The members of a blend, in the order in which they are tried. A new one is one entry here.</summary>
internal static class BlendMembers
{
    private static readonly FeatureView Plain = new();
    private static readonly FeatureView Narrow = new(Blur: FeatureView.Narrow);
    private static readonly FeatureView NarrowBand = Narrow with { Baseline = 0.9 };

    /// <summary>The first member. The tasks' best pooling is not yet known, so it pools them partly.</summary>
    public static readonly RidgeMember PlainRidge = new("plain ridge", null, Plain, (1, 3));

    public static readonly RidgeMember Standardized = new("ridge on standardised features", null, new(true), (1, 3))
    {
        Needs = Needs.UnequalUnits,
    };

    private static readonly Predicate<Member> AfterFirst = Any(PlainRidge, Standardized);
    private static readonly Predicate<Member> AfterPoolings = member => member is RidgeMember { Pooling: not null };

    private static readonly RidgeMember PerTaskBiases = Pooled("ridge with a bias for each task", AfterFirst, (0, 10));

    private static readonly RidgeMember NearlyPooled = Pooled(
        "ridge with nearly one bias",
        Any(PlainRidge, Standardized, PerTaskBiases),
        (0, 0.2)
    );

    private static readonly RidgeMember NarrowBlur = Blurred("smoothed ridge (3 neighbours)", AfterPoolings, Narrow);

    private static readonly RidgeMember MiddleBlur = Blurred(
        "smoothed ridge (10 neighbours)",
        Any(NarrowBlur),
        new(Blur: FeatureView.Middle)
    );

    private static readonly RidgeMember Band = Blurred(
        "band-pass ridge (3 neighbours)",
        Any(NarrowBlur, MiddleBlur),
        NarrowBand
    );

    private static readonly RidgeMember Relevant = new(
        "ridge on the relevant features",
        member => member == NarrowBlur || member is SparseMember,
        Narrow,
        Rounds: 2
    );

    /// <summary>The ridges that settle the units, the pooling and the smoothness.</summary>
    public static readonly RidgeMember[] Basic =
    [
        PlainRidge,
        Standardized,
        PerTaskBiases,
        NearlyPooled,
        Pooled("ridge pooled over the tasks", Any(NearlyPooled), (0, 0)),
        Pooled("ridge with the tasks nearly apart", AfterFirst, (30, 3)),
        NarrowBlur,
        MiddleBlur,
        Blurred("smoothed ridge (30 neighbours)", Any(MiddleBlur), new(Blur: FeatureView.Wide)),
    ];

    /// <summary>
    /// Ridges for features with a baseline, such as spectra, and for weights that gather in some regions.
    /// </summary>
    private static readonly RidgeMember[] Focused =
    [
        Band,
        Blurred(
            "band-pass ridge (10 neighbours)",
            Any(MiddleBlur, Band),
            new(false, FeatureView.Middle, 0.99)
        ),
        Relevant,
        Blurred("ridge on the most relevant regions", Any(Relevant, Band), NarrowBand, rounds: 6),
        new("ridge on a few features that the tasks share", AfterPoolings, Plain, Rounds: 6) { Needs = Needs.Tasks },
    ];

    /// <summary>
    /// All members, in stages. After each stage a classifier tries its members again under the log-loss.
    /// </summary>
    /// <param name="families">The sparse models, from the cheapest on.</param>
    /// <param name="nameOf">The name of a model's paths.</param>
    /// <param name="hasPeers">
    /// Whether there are several responses. The last model is then made for data on which the cheaper ones fail, so it
    /// does not wait for them to do well.
    /// </param>
    public static IEnumerable<Member[]> Stages(ModelFamily[] families, Func<ModelFamily, string> nameOf, bool hasPeers)
    {
        yield return Basic;
        foreach (ModelFamily family in families)
        {
            bool waits = family != families[0] && !(hasPeers && family == families[^1]);
            yield return [new SparseMember(nameOf(family), waits ? member => member is SparseMember : null, family)];
        }

        yield return Focused;
    }

    private static Predicate<Member> Any(params Member[] members) => members.Contains;

    private static RidgeMember Pooled(string name, Predicate<Member> after, (double, double) pooling) =>
        new(name, after, Plain, pooling) { Needs = Needs.Tasks };

    private static RidgeMember Blurred(string name, Predicate<Member> after, FeatureView view, int rounds = 0) =>
        new(name, after, view, Rounds: rounds) { Needs = Needs.Geometry };
}
