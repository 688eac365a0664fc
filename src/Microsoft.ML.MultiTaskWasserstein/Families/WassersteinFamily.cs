using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Alternating;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>
/// MTW, whose search covers two regimes: a sharp one that finds sources, and a smooth one that predicts.
/// </summary>
/// <param name="Costs">Where the features sit.</param>
/// <param name="L1">The settings of the ℓ1 term and the loss.</param>
/// <param name="Solver">The algorithm.</param>
internal sealed record WassersteinFamily(
    ICosts Costs,
    L1Settings L1,
    WassersteinSolver Solver = WassersteinSolver.DualNewton
) : ModelFamily<TransportTerm>
{
    /// <summary>
    /// α / β in the sharp regime, from responses that are nearly free to responses that are held close together.
    /// </summary>
    private static readonly double[] SharpRatios = [1.5, 6, 30];

    /// <summary>
    /// In the smooth regime: how many features the kernel covers, and αε / β. The first is nearly a ridge, the second
    /// sparser.
    /// </summary>
    private static readonly (double KernelSize, double Softness)[] SmoothShapes = [(3, 0.1), (8, 0.03)];

    /// <summary>With more features than this, the search leaves out its slowest paths.</summary>
    public const int ManyFeatures = 4096;

    /// <summary>A kernel over all pairs of this many features takes a gigabyte.</summary>
    private const int MostFeaturesForWideKernels = 11_585;

    public override MultiTaskModelKind Kind => MultiTaskModelKind.MultiTaskWasserstein;

    public override string[] PenaltyNames =>
        [
            nameof(MultiTaskPenalties.L1Regularization),
            nameof(MultiTaskPenalties.TransportRegularization),
            .. PositivePenalties,
        ];

    public override string[] PositivePenalties =>
        [
            nameof(MultiTaskPenalties.EntropyRegularization),
            nameof(MultiTaskPenalties.MarginalRegularization),
            nameof(MultiTaskPenalties.WeightUnit),
        ];

    public override ICosts Geometry => Costs;

    public override bool AcceptsAnyLoss => L1.NoiseFloor is null;

    /// <summary>The paper's algorithm would crawl beside a background.</summary>
    public override bool TriesBackground => Solver == WassersteinSolver.DualNewton;

    public override long StoredEntries => Costs.StoredEntries;

    public override IEnumerable<(string Name, int Length, string Remedy)> SettingsByFeature =>
        [(nameof(GroundMetric), Costs.Count, "Give a geometry with one point for each feature."), .. L1.ByFeature];

    private bool IsLarge => Costs.Count > ManyFeatures;

    private double PaperEntropy => Costs.Statistics.PaperEntropy(Costs.Count);

    /// <summary>An ε at which the kernel's terms are lost in rounding beyond a feature's nearest neighbours.</summary>
    private double NarrowEntropy => Costs.Statistics.Spacing / 20;

    /// <summary>The unit of the weights is optional. Without transport, ε and γ have no effect.</summary>
    public override IEnumerable<string> Missing(MultiTaskPenalties penalties) =>
        penalties is { TransportRegularization: 0, L1Regularization: not null }
            ? []
            : base.Missing(penalties with { WeightUnit = 1 });

    public override MultiTaskPenalties WithDefaults(MultiTaskPenalties penalties) =>
        penalties.Or(
            new()
            {
                EntropyRegularization = PaperEntropy,
                MarginalRegularization = Costs.Statistics.PaperMarginal(),
                WeightUnit = 1,
            }
        );

    public override PenaltyScales Measure(Problem problem, LossTerm loss, CancellationToken cancellation) =>
        L1.Measure(problem, loss, cancellation);

    public override MultiTaskPenalties Largest(PenaltyScales scales) => new() { L1Regularization = scales.Sparsity(1) };

    public override MultiTaskPenalties WithoutWeights(PenaltyScales scales) => AsLasso(scales.Sparsity(1));

    public override IEnumerable<MultiTaskPenalties> ScreeningPath(PenaltyScales scales) =>
        scales.Fractions(perDecade: 3).Select(fraction => AsLasso(scales.Sparsity(fraction)));

    public override IEnumerable<IEnumerable<MultiTaskPenalties>> Paths(
        PenaltyScales scales,
        MultiTaskPenalties given,
        int responses
    )
    {
        // Along a path α follows β, which keeps the problem equally stiff. Where β is given, the path runs over α
        // alone.
        IEnumerable<MultiTaskPenalties> Path(
            IEnumerable<double> fractions,
            double ratio,
            double entropy,
            double marginal
        ) =>
            fractions.Select(fraction => new MultiTaskPenalties
            {
                L1Regularization = scales.Sparsity(fraction),
                TransportRegularization = ratio * fraction * scales.L1,
                EntropyRegularization = entropy,
                MarginalRegularization = marginal,
                WeightUnit = scales.WeightUnit,
            });

        // A user who gives both ε and γ has chosen the regime.
        bool? isSharp = given is { EntropyRegularization: double epsilon, MarginalRegularization: double gamma }
            ? gamma > epsilon
            : null;

        // The loosest tie is the stiffest problem, and on a large mesh takes longer than the other paths together.
        double[] ratios = IsLarge ? SharpRatios[1..] : SharpRatios;
        foreach (double ratio in isSharp == false ? [] : ratios)
        {
            yield return Path(
                scales.Fractions(perDecade: 3).Skip(1),
                ratio / Costs.Statistics.Median,
                PaperEntropy,
                Costs.Statistics.PaperMarginal()
            );
        }

        // Smooth weights do not vanish at β_max, so these paths start above it. Few rows never call for their weak end.
        foreach ((double entropy, double softness) in isSharp == true ? [] : SmoothKernels(given.EntropyRegularization))
        {
            IEnumerable<double> fractions = scales
                .Fractions(perDecade: 4)
                .Where(fraction => scales.IsTall || fraction > 0.015)
                .Select(fraction => 1.5 * fraction);
            yield return Path(fractions, softness / entropy, entropy, entropy / 2);
        }
    }

    public override bool IsExpensive(MultiTaskPenalties penalties) =>
        IsLarge
        && penalties.EntropyRegularization > NarrowEntropy
        && penalties.EntropyRegularization > PaperEntropy;

    public override bool PathsWeakenSparsity(MultiTaskPenalties given) => given.L1Regularization is null;

    protected override TransportTerm Decode(MultiTaskPenalties penalties) =>
        new(
            L1.Decode(penalties),
            penalties.TransportRegularization!.Value,
            penalties.EntropyRegularization!.Value,
            penalties.MarginalRegularization!.Value,
            penalties.WeightUnit!.Value
        );

    protected override ISolver<TransportTerm> CreateSolver(Problem problem, LossTerm loss)
    {
        IConvexSolver<TransportTerm> transport =
            Solver == WassersteinSolver.Alternating
                ? new AlternatingSolver(problem, Costs)
                : new DualNewtonSolver(problem, Costs);
        return L1.Wrap(new TransportOrLassoSolver(transport, new CoordinateSolver(problem)), problem, loss);
    }

    /// <summary>
    /// A wide kernel is slow on many features. There a narrow kernel comes first, which shows at
    /// little cost whether dense weights do well.
    /// </summary>
    private IEnumerable<(double Entropy, double Softness)> SmoothKernels(double? given)
    {
        IEnumerable<(double, double)> wide = SmoothShapes.Select(shape =>
            (given ?? Costs.EntropyCovering(shape.KernelSize), shape.Softness)
        );
        return given is not null || !IsLarge
            ? wide
            : wide.Take(Costs.Count <= MostFeaturesForWideKernels ? SmoothShapes.Length : 0)
                .Prepend((NarrowEntropy, SmoothShapes[0].Softness));
    }

    private MultiTaskPenalties AsLasso(double l1) =>
        WithDefaults(new() { L1Regularization = l1, TransportRegularization = 0 });
}
