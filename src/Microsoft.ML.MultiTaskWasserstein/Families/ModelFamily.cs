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

    /// <summary>Whether a search tries a background without being asked to.</summary>
    public virtual bool TriesBackground => false;

    /// <summary>The numbers that a solver may hold beside the design.</summary>
    public virtual long StoredEntries => 0;

    /// <summary>
    /// Whether a candidate costs far more than the others. Paths of such come last, after a cheap one of their kind.
    /// </summary>
    public virtual bool IsExpensive(MultiTaskPenalties penalties) => false;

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
    /// A path that is far cheaper than the model's own and shows how well sparse weights can do, if there is one.
    /// </summary>
    public virtual IEnumerable<MultiTaskPenalties>? ScreeningPath(PenaltyScales scales) => null;

    /// <summary>
    /// Candidates for the penalties that are not given, as paths from strong to weak. Given ones are put in afterwards.
    /// </summary>
    public abstract IEnumerable<IEnumerable<MultiTaskPenalties>> Paths(
        PenaltyScales scales,
        MultiTaskPenalties given,
        int responses
    );

    /// <summary>
    /// Whether those paths weaken the sparsity, so that their ends are not worth trying once the error has turned.
    /// </summary>
    public virtual bool PathsWeakenSparsity(MultiTaskPenalties given) => true;

    /// <summary>A solver of complete settings of the penalties.</summary>
    public abstract ISolver<MultiTaskPenalties> OpenSolver(Problem problem, LossTerm loss);

    /// <summary>The common and the specific part in the original units, for the models that have them.</summary>
    public virtual (double[][] Common, double[][] Specific)? Parts(LinearFit fit) => null;
}
