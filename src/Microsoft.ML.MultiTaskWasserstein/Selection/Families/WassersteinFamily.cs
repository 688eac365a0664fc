namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>MTW, whose search covers two regimes: a sharp one that finds sources, and a smooth one that predicts.</summary>
internal sealed class WassersteinFamily : ModelFamily
{
    /// <summary>α / β in the sharp regime, from tasks that are nearly free to tasks that are held close together.</summary>
    private static readonly double[] SharpRatios = [1.5, 6, 30];

    /// <summary>In the smooth regime: how many features the kernel covers, and αε / β. The first is nearly a ridge, the second sparser.</summary>
    private static readonly (double KernelSize, double Softness)[] SmoothShapes = [(3, 0.1), (8, 0.03)];

    public override string[] RequiredPenalties =>
    [
        nameof(MultiTaskPenalties.L1Regularization), nameof(MultiTaskPenalties.TransportRegularization),
        nameof(MultiTaskPenalties.EntropyRegularization), nameof(MultiTaskPenalties.MarginalRegularization),
    ];

    public override string[] OptionalPenalties => [nameof(MultiTaskPenalties.WeightUnit)];

    /// <summary>Without transport, ε and γ have no effect.</summary>
    public override IEnumerable<string> Missing(MultiTaskPenalties penalties) =>
        penalties is { TransportRegularization: 0, L1Regularization: not null } ? [] : base.Missing(penalties);

    public override MultiTaskPenalties WithDefaults(MultiTaskPenalties penalties, ModelSpecification model) => penalties.Or(new()
    {
        EntropyRegularization = model.GroundMetric!.PaperEntropyRegularization,
        MarginalRegularization = model.GroundMetric.GetPaperMarginalRegularization(),
        WeightUnit = 1,
    });

    public override MultiTaskPenalties Largest(PenaltyScales scales) => new() { L1Regularization = scales.Sparsity(1) };

    public override IEnumerable<IEnumerable<MultiTaskPenalties>> Paths(PenaltyScales scales, MultiTaskPenalties given, ModelSpecification model, int tasks)
    {
        GroundMetric metric = model.GroundMetric!;

        // Along a path α follows β, which keeps the problem equally stiff. Where β is given, the path runs over α alone.
        IEnumerable<MultiTaskPenalties> Path(IEnumerable<double> fractions, double ratio, double entropy, double marginal) => fractions.Select(fraction => new MultiTaskPenalties
        {
            L1Regularization = scales.Sparsity(fraction),
            TransportRegularization = ratio * fraction * scales.L1,
            EntropyRegularization = entropy,
            MarginalRegularization = marginal,
            WeightUnit = scales.WeightUnit,
        });

        foreach (double ratio in SharpRatios)
        {
            yield return Path(scales.Fractions(perDecade: 3).Skip(1), ratio / metric.MedianCost, metric.PaperEntropyRegularization, metric.GetPaperMarginalRegularization());
        }

        // Smooth weights do not vanish at β_max, so these paths start above it. Few rows never call for their weak end.
        foreach ((double size, double softness) in SmoothShapes)
        {
            double entropy = given.EntropyRegularization ?? EntropyCovering(metric, size);
            IEnumerable<double> fractions = scales.Fractions(perDecade: 4).Where(fraction => scales.IsTall || fraction > 0.015).Select(fraction => 1.5 * fraction);
            yield return Path(fractions, softness / entropy, entropy, entropy / 2);
        }
    }

    public override ISolver CreateSolver(Problem problem, ModelSpecification model)
    {
        IConvexSolver transport = model.Solver == WassersteinSolver.Alternating
            ? new AlternatingSolver(problem, model.GroundMetric!)
            : new DualNewtonSolver(problem, model.GroundMetric!);
        return WithL1Options(new TransportOrLassoSolver(transport, new CoordinateSolver(problem)), problem, model);
    }

    /// <summary>The ε at which a feature's kernel sums to a given size, which means the same on a line, an image and a mesh.</summary>
    private static double EntropyCovering(GroundMetric metric, double size)
    {
        double low = metric.Spacing / 16, high = Math.Max(metric.Spacing, metric.MedianCost / 4);
        while (high > 1.01 * low)
        {
            double middle = Math.Sqrt(low * high);
            double covered = metric.Axes.Aggregate(1.0, (product, axis) => product * axis.TypicalSum(cost => Math.Exp(-cost / middle)));
            (low, high) = covered < size ? (middle, high) : (low, middle);
        }

        return high;
    }
}
