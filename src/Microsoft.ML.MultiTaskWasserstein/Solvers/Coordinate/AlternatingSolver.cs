using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>MTW by the paper's algorithm: coordinate descent on θ⁺ and θ⁻, in turn with Sinkhorn iterations on their barycenters.</summary>
internal sealed class AlternatingSolver : TensorOwner, IConvexSolver
{
    private const int DefaultRounds = 10_000;
    private const int SweepsPerRound = 5;
    private const int SinkhornIterationsPerRound = 20;

    /// <summary>A weight of exactly 0 gets no mass from its plan, and so could never return.</summary>
    private const double SmallestLogWeight = -230;

    private readonly Problem _problem;
    private readonly AllFeatures _all;

    public AlternatingSolver(Problem problem, GroundMetric metric) => (_problem, _all) = (problem, Own(new AllFeatures(problem, metric)));

    public Solution Solve(Objective objective, Solution? start, SolveControl control)
    {
        using var scope = NewDisposeScope();
        using var dual = new WassersteinDual(_problem, objective, _all);
        Tensor parts = StartingParts(start, dual.Signs), strengths = objective.L1Strengths(_problem);
        double barrier = objective.Transport * objective.Marginal, zeroLoss = objective.ZeroLoss(_problem);
        Tensor thresholds = strengths.Plus(barrier), barriers = empty_like(parts), residuals = _problem.Targets - _problem.Design.Predict(parts.sum(dim: 0));
        using var sinkhorn = new SinkhornIteration(_all.Metric, objective.Entropy, objective.Marginal, zeros_like(parts), null, logDomain: false);

        // Small steps do not mean convergence here, so only the gap to the best dual value seen ends the rounds.
        double lowerBound = dual.LowerBound(zeros_like(residuals)), value, gap;
        int rounds = 0;
        for (; ; rounds++)
        {
            using var round = NewDisposeScope();
            Tensor logInputs = parts.abs().Scale(1 / objective.WeightUnit).log_().RaiseTo(SmallestLogWeight);
            sinkhorn.Run(logInputs, SinkhornIterationsPerRound);
            Tensor scaled = residuals / dual.Noise;
            value = (residuals.Inner(scaled) / 2) + parts.abs().Inner(strengths) + (objective.Transport * objective.WeightUnit * sinkhorn.Objective(logInputs));
            lowerBound = Math.Max(lowerBound, dual.LowerBound(scaled));
            control.Report(gap = Math.Max(0, value - lowerBound) / zeroLoss);
            if (gap <= control.Tolerance || rounds >= (control.MaximumIterations ?? DefaultRounds))
            {
                break;
            }

            barriers.copy_(sinkhorn.Marginals).Scale(barrier * objective.WeightUnit);
            for (int pass = 0; pass < SweepsPerRound * parts.size(0); pass++)
            {
                long side = pass % parts.size(0);
                var rule = new MarginalRule(side == 0 ? 1 : -1, thresholds, barriers.select(0, side));
                CoordinateSweep.Run(rule, _problem.Design, _problem.SquaredNorms, dual.Noise, parts.select(0, side), residuals);
            }
        }

        return new()
        {
            Objective = objective,
            Weights = parts.sum(dim: 0).Download(),
            Magnitudes = parts.abs().sum(dim: 0).Download(),
            Dual = (residuals / dual.Noise).Download(),
            ResidualNorms = residuals.Norms(1).Download(),
            Barycenters = sinkhorn.LogBarycenters.exp().Scale(objective.WeightUnit).Download(),
            Value = value,
            Gap = gap,
            ZeroLoss = zeroLoss,
            Iterations = rounds,
            Converged = gap <= control.Tolerance,
        };
    }

    public double LowerBound(Objective objective, double[] dual, Solution near) => WassersteinDual.LowerBound(_all, objective, dual);

    /// <summary>θ⁺ and −θ⁻, [signs, tasks, features].</summary>
    private Tensor StartingParts(Solution? start, Tensor signs)
    {
        long[] shape = [_problem.Tasks, _problem.Features];
        if (start is null)
        {
            return signs.Times(_problem.WeightUnit / _problem.Features).expand(-1, shape[0], shape[1]).contiguous();
        }

        return _problem.Compute.Upload(start.Weights, shape).PlusProduct(signs, _problem.Compute.Upload(start.Magnitudes, shape)).Scale(0.5);
    }
}
