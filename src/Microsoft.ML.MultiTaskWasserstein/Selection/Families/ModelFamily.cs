namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>What sets one model apart: which penalties it has, what solves it, and where its good strengths are likely to lie.</summary>
internal abstract class ModelFamily
{
    /// <summary>The names, in <see cref="MultiTaskPenalties"/>, of the penalties that a fit needs.</summary>
    public abstract string[] RequiredPenalties { get; }

    public virtual string[] OptionalPenalties => [];

    public static ModelFamily Of(MultiTaskModelKind kind) => kind switch
    {
        MultiTaskModelKind.MultiTaskWasserstein => new WassersteinFamily(),
        MultiTaskModelKind.Lasso => new LassoFamily(),
        MultiTaskModelKind.GroupLasso => new GroupLassoFamily(),
        MultiTaskModelKind.DirtyModel => new DirtyFamily(),
        _ => new MultiLevelFamily(),
    };

    /// <summary>The required penalties that a setting leaves null.</summary>
    public virtual IEnumerable<string> Missing(MultiTaskPenalties penalties) => RequiredPenalties.Except(penalties.Named().Select(penalty => penalty.Name));

    /// <summary>A setting that the user gave, with the values that have a rule of their own filled in.</summary>
    public virtual MultiTaskPenalties WithDefaults(MultiTaskPenalties penalties, ModelSpecification model) => penalties;

    /// <summary>The strengths from which each of the model's sparse penalties, on its own, makes all weights vanish.</summary>
    public abstract MultiTaskPenalties Largest(PenaltyScales scales);

    /// <summary>Candidates for the penalties that are not given, as paths from strong to weak. Given ones are put in afterwards.</summary>
    public abstract IEnumerable<IEnumerable<MultiTaskPenalties>> Paths(PenaltyScales scales, MultiTaskPenalties given, ModelSpecification model, int tasks);

    public virtual ISolver CreateSolver(Problem problem, ModelSpecification model) => new CoordinateSolver(problem);

    /// <summary>The common and the specific part in the original units, for the models that have them.</summary>
    public virtual (double[][] Common, double[][] Specific)? Parts(Solution solution, PreparedProblem prepared) => null;

    /// <summary>Adds the estimation of noise levels and the reweighting, as far as the model asks for them.</summary>
    protected static ISolver WithL1Options(IConvexSolver convex, Problem problem, ModelSpecification model)
    {
        ISolver solver = model.NoiseFloor is double floor ? new NoiseLevelSolver(problem, convex, floor) : convex;
        return model.Reweight ? new ReweightedSolver(solver, new(problem, pooled: false, model.InitialNoise(problem)), [1]) : solver;
    }
}
