using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Alternating;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Outer;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>
/// MTW, whose search covers two regimes: a sharp one that finds sources, and a smooth one that predicts.
/// </summary>
/// <param name="Costs">Where the features sit.</param>
/// <param name="L1">The settings of the ℓ1 term and the loss.</param>
/// <param name="Solver">The algorithm.</param>
/// <param name="Prunes">Whether the fit's weakest weights will be set to 0.</param>
internal sealed record WassersteinFamily(
    ICosts Costs,
    L1Settings L1,
    WassersteinSolver Solver = WassersteinSolver.DualNewton,
    bool Prunes = false
) : ModelFamily<TransportTerm>
{
    /// <summary>
    /// The first reach, which is the move that costs as much as a new weight, β / α. It is counted in the cost of a
    /// step between neighbours, so it is 3.5 steps on a grid and 12 on a mesh.
    /// </summary>
    private const double FirstReach = 12;

    /// <summary>
    /// The first ε in that unit, over the squared power of the distance in the costs. Peaks then stay sharp: a
    /// neighbour gets e^−4 of a weight on a grid, and e^−16 on a mesh, whose costs rise more slowly beyond it.
    /// </summary>
    private const double FirstEntropy = 1.0 / 16;

    /// <summary>
    /// The factor from one reach to the next. ε takes its root, since Newton's steps grow with β / αε.
    /// </summary>
    private const double Widening = 3;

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

    /// <summary>A user who asks for the paper's algorithm wants the paper's model, so that gets no blend.</summary>
    public override ModelFamily[] Prerequisites =>
        Solver == WassersteinSolver.DualNewton ? [new LassoFamily(L1), new GroupLassoFamily()] : [];

    public override double PassesOfASearch => 600;

    /// <summary>
    /// Two rounds give nearly all the gain. Under the user's own square roots there is no shrinkage left to undo.
    /// </summary>
    public override int ReweightingRounds => L1.Reweight ? 0 : 2;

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

        // A user who gives both ε and γ has chosen the regime. In a blend, blurred ridges stand for the smooth one,
        // and smooth weights leave nothing to prune.
        bool? isSharp =
            given is { EntropyRegularization: double epsilon, MarginalRegularization: double gamma } ? gamma > epsilon
            : scales.IsForBlend || Prunes ? true
            : null;
        bool isLarge = Costs.Count > ManyFeatures;
        if (isSharp != false)
        {
            double step = Costs.StepCost();
            double entropy = FirstEntropy * Math.Pow(Costs.DistancePower, 2) * step;
            double marginal = Costs.Statistics.PaperMarginal();
            var path = Path("transport", perDecade: 3, start: 0.2, 1 / (FirstReach * step), entropy, marginal);

            // A barycenter's peak needs the mean of the tasks' correlations to pass β, so weights enter far below
            // β_max.
            path = path with { StartsInside = true };

            // Far beyond its plan a fit is reached only along the path, and a blend's last fit starts cold. Each weaker
            // point also costs more than the last, so a blend asks after every one whether to go on.
            yield return scales.IsForBlend && path.IsOpenEnded
                ? path with { IsOpenEnded = false, SegmentLength = 1 }
                : path;
        }

        foreach ((double size, double softness) in isSharp == true ? [] : SmoothShapes[..(isLarge ? 1 : ^0)])
        {
            // Smooth weights do not vanish at β_max, so these paths start above it.
            double entropy = given.EntropyRegularization ?? (isLarge ? NarrowEntropy : Costs.EntropyCovering(size));
            var path = Path("smooth transport", perDecade: 4, 1.5, softness / entropy, entropy, entropy / 2);
            yield return scales.IsTall ? path : path with { Candidates = path.Candidates[..^3] };
        }
    }

    public override Direction[] Directions(MultiTaskPenalties given, MultiTaskPenalties best)
    {
        Direction By(string name, double widening) =>
            new(name, last =>
                last with
                {
                    TransportRegularization = last.TransportRegularization / widening,
                    EntropyRegularization =
                        given.EntropyRegularization ?? (last.EntropyRegularization * Math.Sqrt(widening)),
                }
            );

        return
            given is { L1Regularization: null, TransportRegularization: null }
            && best.MarginalRegularization > best.EntropyRegularization
            ? [By("transport with a longer reach", Widening), By("transport with a shorter reach", 1 / Widening)]
            : [];
    }

    protected override Solution Reweight(
        ISolver<TransportTerm> solver,
        Problem problem,
        Solution fit,
        TransportTerm penalty,
        int rounds,
        SolveControl control
    ) => LogReweighting.Descend(solver, problem, fit, penalty, rounds, control);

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
