using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The Lasso, the group Lasso and the Dirty model: descent on working sets, certified by the gap over all features.</summary>
internal sealed class CoordinateSolver(Problem problem) : IConvexSolver
{
    private const int DefaultSweeps = 100_000;

    /// <summary>How far the gap is lowered on a working set that is known to be too small.</summary>
    private const double PartialReduction = 0.2;

    /// <summary>The same on one that may be complete.</summary>
    private const double FullReduction = 1e-6;

    private readonly PathMemory _path = new();
    private readonly CorrelationScreen _screen = new(problem);

    public Solution Solve(Objective objective, Solution? start, SolveControl control)
    {
        using var scope = NewDisposeScope();
        start = start?.Objective.Transport > 0 ? null : start;
        PenalizedPart[] parts = PartsOf(objective, start);
        using FreeFeatures? free = FreeFeaturesOf(parts);
        var function = new SparseObjective(problem, objective.NoiseLevels(problem), parts is [{ Penalty: L1Penalty }]);
        (Tensor residuals, Tensor correlations) = start is null ? (problem.Targets.clone(), problem.TargetCorrelations.clone())
            : !control.IsExhausted && _path.EndsWith(start) ? _path.Advance(objective, function, parts)
            : WithCorrelations(function.Residuals(parts));
        Tensor Feasible() => free is null ? residuals / function.Noise : free.Project(residuals / function.Noise, parts[0].Weights);

        double zeroLoss = objective.ZeroLoss(problem), wanted = control.Tolerance * zeroLoss, gap;
        double lastGap = double.PositiveInfinity, lastValue = double.PositiveInfinity, value;
        int sweeps = 0, limit = control.MaximumIterations ?? DefaultSweeps;
        while (true)
        {
            using var round = NewDisposeScope();
            Tensor dual = Feasible(), scaled = correlations / function.Noise, dualCorrelations = free is null ? scaled : problem.Design.Correlate(dual);
            gap = function.Gap(parts, residuals, dual, ForEachPart(parts, dualCorrelations));
            value = function.Values(parts, residuals).Total();
            control.Report(gap / zeroLoss);

            // A warm start is always swept: its correlations are estimates, and a small change of
            // the noise levels shows in this gap only squared, but in the concomitant gap in full.
            bool unswept = sweeps == 0 && start is not null;
            if ((gap <= wanted && !unswept) || sweeps >= limit || (gap >= lastGap && value >= lastValue))
            {
                break;
            }

            (lastGap, lastValue) = (unswept ? double.PositiveInfinity : gap, value);
            Tensor pulls = problem.Pull(scaled);
            PenalizedPart[] working = [.. parts.Select(part => part.WorkingSet(pulls))];
            void WriteBack()
            {
                for (int index = 0; index < parts.Length; index++)
                {
                    working[index].WriteBackTo(parts[index]);
                }
            }

            Tensor WorkingDual()
            {
                if (free is not null)
                {
                    WriteBack();
                }

                return Feasible();
            }

            double goal = Math.Max(wanted / 2, gap * (working.All(part => part.HoldsAllViolations) ? FullReduction : PartialReduction));
            sweeps += new WorkingSetDescent(function, working, residuals).Run(goal, limit - sweeps, WorkingDual, control.Cancellation);
            WriteBack();
            correlations.copy_(_screen.Correlate(residuals, bounds => parts
                .Select(part => part.Penalty.Violations(bounds / function.Noise).IsAbove(1).logical_or_(part.Penalty.Support(part.Weights)))
                .Aggregate((first, second) => first.logical_or(second))));
        }

        // Adding 0 turns the −0 of a shrunk negative weight into 0.
        Tensor weights = parts.Aggregate(zeros_like(parts[0].Weights), (sum, part) => sum.Add(part.Weights));
        var solution = new Solution
        {
            Objective = objective,
            Weights = weights.Download(),
            Magnitudes = weights.abs().Download(),
            GroupPart = parts[0].Penalty is GroupPenalty ? parts[0].Weights.Plus(zeros_like(weights)).Download() : null,
            Dual = (residuals / function.Noise).Download(),
            ResidualNorms = residuals.Norms(1).Download(),
            Value = value,
            Gap = gap / zeroLoss,
            ZeroLoss = zeroLoss,
            Iterations = sweeps,
            Converged = gap <= wanted,
        };
        _path.Add(solution, parts, residuals, correlations);
        return solution;
    }

    public double LowerBound(Objective objective, double[] dual, Solution near)
    {
        using var scope = NewDisposeScope();
        PenalizedPart[] parts = PartsOf(objective, near);
        using FreeFeatures? free = FreeFeaturesOf(parts);
        var function = new SparseObjective(problem, objective.NoiseLevels(problem), parts is [{ Penalty: L1Penalty }]);
        Tensor point = problem.Compute.Upload(dual, problem.Tasks, problem.Rows);
        point = free?.Project(point, parts[0].Weights) ?? point;
        Tensor correlations = problem.Design.Correlate(point);
        point.mul_(function.Shrinkage(parts, ForEachPart(parts, correlations)));
        return point.Inner(problem.Targets.PlusProduct(point, function.Noise, -0.5));
    }

    public void Dispose()
    {
        _path.Dispose();
        _screen.Dispose();
    }

    /// <summary>Whole parts all have the same columns.</summary>
    private static Tensor[] ForEachPart(PenalizedPart[] parts, Tensor correlations) => [.. parts.Select(_ => correlations)];

    private (Tensor Residuals, Tensor Correlations) WithCorrelations(Tensor residuals) => (residuals, problem.Design.Correlate(residuals));

    private FreeFeatures? FreeFeaturesOf(PenalizedPart[] parts) => parts is [{ Penalty: L1Penalty l1 }] ? FreeFeatures.Find(problem, l1.Strengths) : null;

    /// <summary>The group part, the ℓ1 part, or both in that order.</summary>
    private PenalizedPart[] PartsOf(Objective objective, Solution? start)
    {
        Tensor Load(double[]? values) =>
            values is null ? problem.Compute.Zeros(problem.Tasks, problem.Features) : problem.Compute.Upload(values, problem.Tasks, problem.Features);
        PenalizedPart Part(SparsePenalty penalty, Tensor weights) => new(penalty, problem.Design, problem.SquaredNorms, weights);
        L1Penalty L1(Objective terms) => new(terms.L1Strengths(problem), problem.NonNegative);
        GroupPenalty Group(double strength) => new(strength, problem.NonNegative, problem.Design.IsShared && objective.Noise is null);

        // Outside β < g < √T β one of the Dirty model's parts is never the cheaper, and leaving it out removes the ties.
        Tensor weights = Load(start?.Weights);
        return (objective.Group, objective.L1) switch
        {
            (0, _) => [Part(L1(objective with { L1 = 0 }), weights)],
            (double g, var l1) when !(g > l1) => [Part(Group(g), weights)],
            (double g, double l1) when g < Math.Sqrt(problem.Tasks) * l1 =>
                [Part(Group(g), Load(start?.GroupPart)), Part(L1(objective), weights.sub_(Load(start?.GroupPart)))],
            _ => [Part(L1(objective), weights)],
        };
    }
}
