using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
using Microsoft.ML.MultiTaskWasserstein.Transport.Sinkhorn;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Alternating;

/// <summary>
/// MTW by the paper's algorithm. The weights are split as θ = θ⁺ − θ⁻, and each sign and output has a barycenter and
/// one transport plan for each task. A round runs Sinkhorn iterations, which improve the plans and barycenters for
/// fixed weights, and then coordinate descent, which improves θ⁺ and θ⁻ for fixed plans. The parts θ⁺ and −θ⁻ are held
/// as one tensor [signs, responses, features]. The rounds end on the gap to the same dual that the Newton solver
/// minimises.
/// </summary>
internal sealed class AlternatingSolver : TensorOwner, IConvexSolver<TransportTerm>
{
    private const int DefaultRounds = 10_000;
    private const int SweepsPerRound = 5;
    private const int SinkhornIterationsPerRound = 20;

    /// <summary>A weight of exactly 0 gets no mass from its plan, and so could never return.</summary>
    private const double SmallestLogWeight = -230;

    private readonly Problem _problem;
    private readonly DeviceCosts _costs;

    public AlternatingSolver(Problem problem, ICosts costs) =>
        (_problem, _costs) = (problem, Own(new DeviceCosts(costs, problem.Compute)));

    public Solution Solve(LossTerm loss, TransportTerm penalty, Solution? start, SolveControl control)
    {
        using var scope = NewDisposeScope();
        using var dual = new WassersteinDual(_problem, new(loss, penalty), _costs);
        Tensor parts = StartingParts(start, dual.Signs);
        Tensor strengths = penalty.L1.Strengths(_problem).expand(_problem.Responses, _problem.Features);
        Tensor thresholds = strengths.Plus(penalty.Barrier).contiguous();
        Tensor barriers = empty_like(parts);
        Tensor scores = _problem.Design.Predict(parts.sum(dim: 0));
        using var sweep = new CoordinateSweep(dual.Loss, _problem.Rows, scores);
        using var sinkhorn = new SinkhornIteration(
            _costs,
            penalty.Entropy,
            penalty.Marginal,
            _problem.ByPeers(zeros_like(parts)),
            null,
            logDomain: false
        );
        double zeroLoss = dual.Loss.ValueAtZero;

        // Small steps do not mean convergence here, so only the gap to the best dual value seen ends the rounds.
        double lowerBound = dual.LowerBound(zeros_like(scores));
        double value;
        double gap;
        int rounds = 0;
        for (; ; rounds++)
        {
            using var round = NewDisposeScope();
            Tensor logInputs = _problem
                .ByPeers(parts)
                .abs()
                .MultiplyInPlace(1 / penalty.WeightUnit)
                .log_()
                .ClampMinInPlace(SmallestLogWeight);
            control.Spend(
                (SinkhornIterationsPerRound + SweepsPerRound)
                    * (WorkCosts.Newton.HessianCalls + _problem.Design.ProductWork())
            );
            sinkhorn.Run(logInputs, SinkhornIterationsPerRound);
            lowerBound = Math.Max(lowerBound, dual.LowerBound(sweep.UpdateScores()));
            value =
                dual.Loss.Values(scores).Total()
                + parts.abs().Inner(strengths)
                + (penalty.Strength * penalty.WeightUnit * sinkhorn.Objective(logInputs));
            control.Report(gap = Math.Max(0, value - lowerBound) / zeroLoss);
            if (gap <= control.Tolerance || rounds >= (control.MaximumIterations ?? DefaultRounds))
            {
                break;
            }

            barriers.copy_(sinkhorn.Marginals.view(parts.shape)).MultiplyInPlace(penalty.Barrier * penalty.WeightUnit);
            for (int pass = 0; pass < SweepsPerRound * parts.size(0); pass++)
            {
                long side = pass % parts.size(0);
                var rule = new MarginalRule(side == 0 ? 1 : -1, thresholds, barriers.select(0, side));
                sweep.Run(rule, _problem.Design, _problem.SquaredNorms, parts.select(0, side));
            }
        }

        return new()
        {
            Loss = loss,
            Penalty = penalty,
            Weights = parts.sum(dim: 0).Download(),
            PartSums = parts.abs().sum(dim: 0).Download(),
            Dual = dual.Loss.DualAt(scores).Download(),
            Scores = scores.Download(),
            Barycenters = sinkhorn.LogBarycenters.exp().MultiplyInPlace(penalty.WeightUnit).Download(),
            Value = value,
            Gap = gap,
            ZeroLoss = zeroLoss,
            Iterations = rounds,
            Converged = gap <= control.Tolerance,
        };
    }

    public double LowerBound(LossTerm loss, TransportTerm penalty, double[] dual, Solution near) =>
        WassersteinDual.LowerBound(_problem, _costs, new(loss, penalty), dual);

    /// <summary>θ⁺ and −θ⁻, [signs, responses, features].</summary>
    private Tensor StartingParts(Solution? start, Tensor signs)
    {
        long[] shape = [_problem.Responses, _problem.Features];
        if (start is null)
        {
            return signs.Times(_problem.WeightUnit / _problem.Features).expand(-1, shape[0], shape[1]).contiguous();
        }

        return _problem
            .Compute.Upload(start.Weights, shape)
            .PlusProduct(signs, _problem.Compute.Upload(start.Magnitudes(), shape))
            .MultiplyInPlace(0.5);
    }
}
