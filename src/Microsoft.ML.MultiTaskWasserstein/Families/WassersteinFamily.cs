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
    /// α / β in the sharp regime, the usual one first. The loosest is the stiffest problem.
    /// </summary>
    private static readonly (string Name, double Ratio)[] SharpRatios =
    [
        ("transport", 6),
        ("tight transport", 30),
        ("loose transport", 1.5),
    ];

    /// <summary>
    /// In the smooth regime: how many features the kernel covers, and αε / β. The first is nearly a ridge, the second
    /// sparser.
    /// </summary>
    private static readonly (double KernelSize, double Softness)[] SmoothShapes = [(3, 0.1), (8, 0.03)];

    /// <summary>With more features than this, the search leaves out its slowest paths.</summary>
    private const int ManyFeatures = 4096;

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

    public override long StoredEntries => Costs.StoredEntries;

    public override IEnumerable<(string Name, int Length, string Remedy)> SettingsByFeature =>
        [(nameof(GroundMetric), Costs.Count, "Give a geometry with one point for each feature."), .. L1.ByFeature];

    /// <summary>The paper's algorithm is asked for by name, so it stays the paper's model.</summary>
    public override ModelFamily[] Relatives =>
        Solver == WassersteinSolver.DualNewton ? [new LassoFamily(L1), new GroupLassoFamily()] : [];

    public override double PassesOfASearch => 600;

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

    public override MultiTaskPenalties WithoutWeights(PenaltyScales scales) =>
        WithDefaults(new() { L1Regularization = scales.Sparsity(1), TransportRegularization = 0 });

    public override IEnumerable<SearchPath<MultiTaskPenalties>> Paths(
        PenaltyScales scales,
        MultiTaskPenalties given,
        int responses
    )
    {
        // Along a path α follows β, which keeps the problem equally stiff. Where β is given, the path runs over α
        // alone.
        SearchPath<MultiTaskPenalties> Path(
            string name,
            double perDecade,
            double start,
            double ratio,
            double entropy,
            double marginal
        )
        {
            var path = scales.Path(name, perDecade, fraction =>
                new()
                {
                    L1Regularization = scales.Sparsity(start * fraction),
                    TransportRegularization = ratio * start * fraction * scales.L1,
                    EntropyRegularization = entropy,
                    MarginalRegularization = marginal,
                    WeightUnit = scales.WeightUnit,
                }
            );
            return given.L1Regularization is null ? path : new(name, path.Candidates);
        }

        // A user who gives both ε and γ has chosen the regime. In a blend, blurred ridges stand for the smooth one.
        bool? isSharp =
            given is { EntropyRegularization: double epsilon, MarginalRegularization: double gamma } ? gamma > epsilon
            : scales.IsForBlend ? true
            : null;
        bool isLarge = Costs.Count > ManyFeatures;
        foreach ((string name, double ratio) in isSharp == false ? [] : SharpRatios[..(isLarge ? ^1 : ^0)])
        {
            double marginal = Costs.Statistics.PaperMarginal();
            var path = Path(name, perDecade: 3, 1, ratio / Costs.Statistics.Median, PaperEntropy, marginal);

            // Far beyond its plan a fit is reached only along the path, and a blend's last fit starts cold.
            yield return path with
            {
                Candidates = path.Candidates[1..],
                IsOpenEnded = path.IsOpenEnded && !scales.IsForBlend,
            };
        }

        foreach ((double size, double softness) in isSharp == true ? [] : SmoothShapes[..(isLarge ? 1 : ^0)])
        {
            // Smooth weights do not vanish at β_max, so these paths start above it.
            double entropy = given.EntropyRegularization ?? (isLarge ? NarrowEntropy : Costs.EntropyCovering(size));
            var path = Path("smooth transport", perDecade: 4, 1.5, softness / entropy, entropy, entropy / 2);
            yield return scales.IsTall ? path : path with { Candidates = path.Candidates[..^3] };
        }
    }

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
        return L1.Wrap(new TransportOrLassoSolver(transport, new LassoSolver(problem)), problem, loss);
    }
}
