using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// The solver of the Lasso, the group Lasso and the Dirty model. It minimises <c>F(Xθ) + Σ_k P_k(θ_k)</c>, where F is a
/// smooth loss and θ is the sum of parts θ_k, each under a norm P_k.
/// <para>
/// Weights θ and correlations Xᵀν are [responses, features]. The scores z = Xθ and the dual point ν = −∇F(z) are row
/// vectors. θ is optimal when no feature's correlation is more than its penalty can hold at zero.
/// </para>
/// <para>
/// Each round picks a working set: the features in use, and those that violate that condition most. A
/// <see cref="WorkingSetDescent"/> solves the problem on them. Then the duality gap over all features either ends the
/// solve or starts another round.
/// </para>
/// </summary>
internal sealed class CoordinateSolver(Problem problem) : IConvexSolver<NormTerm>
{
    private const int DefaultSweeps = 100_000;

    /// <summary>The factor by which the gap is lowered on a working set that is known to be too small.</summary>
    private const double PartialReduction = 0.2;

    /// <summary>The same on one that may be complete.</summary>
    private const double FullReduction = 1e-6;

    private readonly DampedNewton _damped = new();
    private readonly PathMemory _path = new();

    public CorrelationScreen Screen { get; } = new(problem);

    public Solution Solve(LossTerm loss, NormTerm penalty, Solution? start, SolveControl control)
    {
        using var scope = NewDisposeScope();

        // A solution under transport has no zeros, which makes it a worse start than θ = 0.
        start = start?.Penalty is NormTerm ? start : null;
        using ILoss function = loss.On(problem);
        PenalizedPart[] parts = PartsOf(function, penalty, start);
        using FreeFeatures? free = FreeFeatures.Find(problem, parts[0].Penalty);
        var objective = new CompositeObjective(problem, function, parts);
        (Tensor scores, Tensor correlations) =
            start is null ? (zeros_like(problem.Labels), function.CorrelationsAtZero())
            : !control.IsExhausted && _path.EndsWith(start) ? _path.Advance(loss, penalty, objective, parts)
            : Evaluate(function, parts);

        double zeroLoss = function.ValueAtZero;
        double wanted = control.Tolerance * zeroLoss;
        double gap;
        double lastGap = double.PositiveInfinity;
        double lastValue = double.PositiveInfinity;
        double value;
        int sweeps = 0;
        int limit = control.MaximumIterations ?? DefaultSweeps;
        (double Gap, double Value) Assess()
        {
            Tensor dual = function.DualAt(scores);
            dual = free?.Project(dual, parts[0].Weights) ?? dual;
            double presentGap = objective.Gap(
                parts,
                scores,
                dual,
                ForEachPart(parts, free is null ? correlations : problem.Design.Correlate(dual))
            );
            control.Report(presentGap / zeroLoss);
            return (presentGap, objective.Values(parts, scores).Total());
        }

        while (true)
        {
            using var round = NewDisposeScope();

            // A warm start is always swept once. Its correlations are estimates, and a caller that has changed the
            // loss a little needs the weights to follow, although so small a change shows in this gap only squared.
            // So its gap is needed only as the goal of a working set that is too small.
            bool unswept = sweeps == 0 && start is not null && limit > 0;
            PenalizedPart[]? working = unswept ? WorkingSets(parts, correlations) : null;
            (gap, value) =
                working?.All(part => part.HoldsAllViolations) == true ? (0, double.PositiveInfinity) : Assess();
            if (!unswept && (gap <= wanted || sweeps >= limit || (gap >= lastGap && value >= lastValue)))
            {
                break;
            }

            (lastGap, lastValue) = (unswept ? double.PositiveInfinity : gap, value);
            working ??= WorkingSets(parts, correlations);
            Tensor Project(Tensor point) => free?.Project(point, working[0].WriteBackTo(parts[0])) ?? point;

            double goal = Math.Max(
                wanted / 2,
                gap * (working.All(part => part.HoldsAllViolations) ? FullReduction : PartialReduction)
            );
            control.Spend(WorkCosts.Coordinate.Cycle + problem.Design.ProductWork());
            sweeps += new WorkingSetDescent(objective, working, scores, _damped).Run(
                goal,
                limit - sweeps,
                Project,
                control
            );
            for (int index = 0; index < parts.Length; index++)
            {
                working[index].WriteBackTo(parts[index]);
            }

            correlations.copy_(
                Screen.Correlate(function.DualAt(scores), gradientBounds => MayMatter(parts, gradientBounds))
            );
        }

        // Adding to 0 turns the −0 of a shrunk negative weight into 0.
        Tensor weights = parts.Aggregate(zeros_like(parts[0].Weights), (sum, part) => sum.AddInPlace(part.Weights));
        var solution = new Solution
        {
            Loss = loss,
            Penalty = penalty,
            Weights = weights.Download(),
            TiedPart = parts[0].Penalty.SeparatesResponses
                ? null
                : weights.zero_().AddInPlace(parts[0].Weights).Download(),
            Dual = function.DualAt(scores).Download(),
            Scores = scores.Download(),
            Value = value,
            Gap = gap / zeroLoss,
            ZeroLoss = zeroLoss,
            Iterations = sweeps,
            Converged = gap <= wanted,
        };
        _path.Add(solution, parts, scores, correlations.div_(function.CurvatureBounds));
        return solution;
    }

    public double LowerBound(LossTerm loss, NormTerm penalty, double[] dual, Solution near)
    {
        using var scope = NewDisposeScope();
        using ILoss function = loss.On(problem);
        PenalizedPart[] parts = PartsOf(function, penalty, near);
        using FreeFeatures? free = FreeFeatures.Find(problem, parts[0].Penalty);
        Tensor point = problem.UploadRows(dual);
        point = free?.Project(point, parts[0].Weights) ?? point;
        var objective = new CompositeObjective(problem, function, parts);
        Tensor correlations = problem.Design.Correlate(point);
        Tensor shrinkage = objective.Shrinkage(parts, ForEachPart(parts, correlations));
        return -function.Conjugate(point.mul_(problem.Rows.PerRow(shrinkage)))
            - objective.RidgeConjugate(parts[0], correlations);
    }

    public void Dispose()
    {
        _path.Dispose();
        Screen.Dispose();
    }

    /// <summary>Outside a working set all parts have the same columns, and so the same correlations.</summary>
    private static Tensor[] ForEachPart(PenalizedPart[] parts, Tensor correlations) =>
        Array.ConvertAll(parts, _ => correlations);

    /// <summary>
    /// The features that some part uses, or that could violate its condition given upper bounds on their gradients.
    /// </summary>
    private static Tensor MayMatter(PenalizedPart[] parts, Tensor gradientBounds) =>
        parts
            .Select(part =>
                part.Penalty.Violations(gradientBounds).IsAbove(1).logical_or_(part.Penalty.Support(part.Weights))
            )
            .Aggregate((first, second) => first.logical_or(second));

    private PenalizedPart[] WorkingSets(PenalizedPart[] parts, Tensor correlations)
    {
        using Tensor gradients = problem.GradientSizes(correlations);
        return Array.ConvertAll(parts, part => part.WorkingSet(gradients));
    }

    private (Tensor Scores, Tensor Correlations) Evaluate(ILoss loss, PenalizedPart[] parts)
    {
        Tensor scores = CompositeObjective.Scores(parts);
        return (scores, problem.Design.Correlate(loss.DualAt(scores)));
    }

    /// <summary>
    /// The parts at a start's weights. Of two parts, the first takes what was tied there and the second the rest.
    /// </summary>
    private PenalizedPart[] PartsOf(ILoss loss, NormTerm penalty, Solution? start)
    {
        Tensor Load(double[]? values) =>
            values is null ? problem.Compute.Zeros(problem.Responses, problem.Features) : problem.UploadWeights(values);
        INormPenalty[] norms = penalty.PartsOn(
            problem,
            problem.Design.Matrices == 1 && loss.CurvatureBounds.Smallest() == loss.CurvatureBounds.Largest()
        );
        Tensor[] weights =
            norms.Length == 1
                ? [Load(start?.Weights)]
                : [Load(start?.TiedPart), Load(start?.Weights).sub_(Load(start?.TiedPart))];
        return
        [
            .. norms.Select(
                (norm, index) => new PenalizedPart(norm, problem.Design, problem.SquaredNorms, weights[index])
            ),
        ];
    }
}
