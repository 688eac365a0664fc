using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>
/// One model with its settings, as plain data: which penalties it has, where their good strengths are likely to lie,
/// and what solves it. A model derives from <see cref="ModelFamily{TPenalty}"/>.
/// </summary>
internal abstract record ModelFamily
{
    public abstract MultiTaskModelKind Kind { get; }

    /// <summary>The names, in <see cref="MultiTaskPenalties"/>, of the penalties that a fit needs.</summary>
    public abstract string[] PenaltyNames { get; }

    /// <summary>Those of them that must not be 0.</summary>
    public virtual string[] PositivePenalties => [];

    /// <summary>Those that a fit may have besides, and that no search chooses.</summary>
    public virtual string[] OptionalPenalties => [];

    /// <summary>Where the features sit, if the model knows.</summary>
    public virtual ICosts? Geometry => null;

    /// <summary>False if the model's settings tie it to the plain squared loss.</summary>
    public virtual bool AcceptsAnyLoss => true;

    /// <summary>
    /// Cheaper models that show whether this one is worth its cost. A model that has any is blended with them, and
    /// with ridges, without being asked.
    /// </summary>
    public virtual ModelFamily[] Prerequisites => [];

    /// <summary>About how many passes over the design its paths in a blend are worth, on one fold.</summary>
    public virtual double PassesOfASearch => 120;

    /// <summary>The rounds of a blend's further member that reweights this model's best fit; 0 for none.</summary>
    public virtual int ReweightingRounds => 0;

    /// <summary>The numbers that a solver may hold beside the design.</summary>
    public virtual long StoredEntries => 0;

    /// <summary>
    /// The settings that have one entry for each feature, with their lengths and what to do if those are wrong.
    /// </summary>
    public virtual IEnumerable<(string Name, int Length, string Remedy)> SettingsByFeature => [];

    /// <summary>The penalties that a fit needs and a setting leaves null.</summary>
    public virtual IEnumerable<string> Missing(MultiTaskPenalties penalties) =>
        PenaltyNames.Except(penalties.Named().Select(penalty => penalty.Name));

    /// <summary>A setting that the user gave, with the values that have a rule of their own filled in.</summary>
    public virtual MultiTaskPenalties WithDefaults(MultiTaskPenalties penalties) => penalties;

    public virtual PenaltyScales Measure(Problem problem, LossTerm loss, CancellationToken cancellation) =>
        PenaltyScales.Measure(problem, loss);

    /// <summary>
    /// The strengths from which each of the model's sparse penalties, on its own, makes all weights vanish.
    /// </summary>
    public abstract MultiTaskPenalties Largest(PenaltyScales scales);

    /// <summary>A complete setting at which the model's own weights are all 0.</summary>
    public virtual MultiTaskPenalties WithoutWeights(PenaltyScales scales) => Largest(scales);

    /// <summary>
    /// Candidates for the penalties that are not given, as paths from strong to weak. Given ones are put in afterwards.
    /// </summary>
    public abstract IEnumerable<SearchPath<MultiTaskPenalties>> Paths(
        PenaltyScales scales,
        MultiTaskPenalties given,
        int responses
    );

    /// <summary>The opposite ways in which a search may move on from the best setting of those paths.</summary>
    public virtual Direction[] Directions(MultiTaskPenalties given, MultiTaskPenalties best) => [];

    /// <summary>A solver of complete settings of the penalties.</summary>
    public abstract ISolver<SparseCandidate> OpenSolver(Problem problem, LossTerm loss);

    /// <summary>The common and the specific part of some sparse weights, for the models that have them.</summary>
    /// <param name="sparse">For each response, in the original units.</param>
    /// <param name="terms">The fits of this model that they are the sum of.</param>
    public virtual (double[][] Common, double[][] Specific)? Parts(double[][] sparse, SolvedTerm[] terms) => null;
}
