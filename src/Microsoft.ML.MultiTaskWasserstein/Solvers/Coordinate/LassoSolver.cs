using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// The solver of the Lasso and the elastic net, by proximal Newton steps. Each step replaces the loss by a parabola
/// with its local curvature, which <see cref="FeaturePools"/> minimise exactly. For the squared loss that is the
/// optimum, so a point of a path costs about one product with the design, for its gap. The device does all that is over
/// the rows, in a few launches.
/// <para>
/// It hands over to the <see cref="CoordinateSolver"/> where the loss ties the responses, a feature has no penalty,
/// very many weights are in use, or a step fails.
/// </para>
/// </summary>
internal sealed class LassoSolver(Problem problem) : IConvexSolver<L1Term>
{
    private const int MostHalvings = 6;
    private const int MostSteps = 60;

    /// <summary>Far more solves than a step needs, unless rounding makes it go in circles.</summary>
    private const int MostSolves = 10_000;

    /// <summary>A Hessian is used again as long as its steps cut the gap by this factor.</summary>
    private const double GoodStep = 0.15;

    private readonly CoordinateSolver _general = new(problem);
    private readonly FeaturePools _pools = new(problem);
    private readonly Slot<LassoPoint> _point = new();

    // The loss at which the pools' Hessians were formed, and the last loss, under which the point was evaluated.
    private (LossTerm Loss, double Ridge)? _pooled;
    private LossTerm? _lastLoss;

    public Solution Solve(LossTerm loss, L1Term penalty, Solution? start, SolveControl control)
    {
        using var scope = NewDisposeScope();
        using ILoss function = loss.On(problem);
        bool isTooFull = start?.Penalty is NormTerm && _pools.SizeFor(start.Weights) is null;
        if (isTooFull || !function.SeparatesResponses || penalty.Strength == 0 || penalty.Factors?.Contains(0) == true)
        {
            return _general.Solve(loss, penalty, start, control);
        }

        // A solution under transport has no zeros, which makes it a worse start than θ = 0.
        start = start?.Penalty is NormTerm ? start : null;
        var objective = new LassoObjective(problem, function, penalty);
        if (start is null || start.Weights != _point.Value?.Weights || loss != _lastLoss)
        {
            _point.Set(
                Evaluate(start?.Weights ?? new double[problem.Responses * problem.Features], function, objective)
            );
            _pooled = null;
        }

        _lastLoss = loss;
        Solution solution = Descend(loss, function, objective, isWarm: start is not null, control);
        if (solution.Converged || control.After(solution.Iterations).IsExhausted)
        {
            return solution;
        }

        Solution rest = _general.Solve(
            loss,
            penalty,
            solution.Iterations == 0 ? start : solution,
            control.After(solution.Iterations)
        );
        return rest with { Iterations = solution.Iterations + rest.Iterations };
    }

    public double LowerBound(LossTerm loss, L1Term penalty, double[] dual, Solution near) =>
        _general.LowerBound(loss, penalty, dual, near);

    public void Dispose()
    {
        _general.Dispose();
        _point.Dispose();
    }

    /// <summary>
    /// A warm start always takes a step. Its correlations may be estimates that hold only for the last penalty, and a
    /// caller that has changed the problem a little needs the weights to follow.
    /// </summary>
    private Solution Descend(LossTerm loss, ILoss function, LassoObjective objective, bool isWarm, SolveControl control)
    {
        double wanted = control.Tolerance * function.ValueAtZero;
        int limit = control.MaximumIterations ?? int.MaxValue;
        int solves = 0;
        (double value, double gap, int[] violators) = objective.Assess(
            _point.Value!,
            isWarm ? double.NegativeInfinity : wanted
        );
        bool isCertain = !isWarm;
        bool isStale = false;
        for (int steps = 0; steps < MostSteps && solves < limit && !(isCertain && gap <= wanted); steps++)
        {
            control.Report(gap / function.ValueAtZero);
            LassoPoint point = _point.Value!;
            bool isKnown = _pooled == (loss, objective.Penalty.Ridge);
            bool holdsAll = isKnown && _pools.Hold(violators);
            if (!holdsAll || isStale)
            {
                _pooled = null;
                if (!_pools.TryFill(point, objective, function, isKnown && function.IsQuadratic))
                {
                    break;
                }

                _pooled = (loss, objective.Penalty.Ridge);
            }

            (double[] weights, int more) = _pools.Minimize(point, objective, Math.Min(MostSolves, limit - solves));
            solves += more;
            control.Spend(WorkCosts.Coordinate.Cycle + problem.Design.ProductWork() + _pools.TakeWork());
            double lastGap = gap;
            double lastValue = value;
            if (TryStep(weights, function, objective, value, wanted) is not { } reached)
            {
                break;
            }

            (value, gap, violators) = reached;
            isStale = isCertain && !function.IsQuadratic && gap > GoodStep * lastGap;
            if (isCertain && gap >= lastGap && value >= lastValue)
            {
                break;
            }

            isCertain = true;
        }

        if (!isCertain || gap > wanted)
        {
            LassoPoint last = isCertain
                ? _point.Value!
                : _point.Set(Evaluate(_point.Value!.Weights, function, objective));
            (value, gap, _) = objective.Assess(last);
        }

        control.Report(gap / function.ValueAtZero);
        return new()
        {
            Loss = loss,
            Penalty = objective.Penalty,
            Weights = _point.Value!.Weights,
            Dual = _point.Value.Dual,
            Scores = _point.Value.Scores,
            Value = value,
            Gap = gap / function.ValueAtZero,
            ZeroLoss = function.ValueAtZero,
            Iterations = solves,
            Converged = gap <= wanted,
        };
    }

    /// <summary>Moves to some weights, or half as far until the objective is no higher. Null if it never is.</summary>
    private (double, double, int[])? TryStep(
        double[] weights,
        ILoss function,
        LassoObjective objective,
        double value,
        double wanted
    )
    {
        for (int halvings = 0; halvings <= MostHalvings; halvings++)
        {
            using var next = new Slot<LassoPoint>();
            (double Value, double, int[]) reached = objective.Assess(
                next.Set(Evaluate(weights, function, objective)),
                wanted
            );

            // Near the optimum the objective is flat to rounding, and the step is the better guess.
            if (reached.Value <= value + (1e-14 * function.ValueAtZero))
            {
                _point.Set(next.Release());
                return reached;
            }

            weights = [.. weights.Zip(_point.Value!.Weights, (far, near) => (far + near) / 2)];
        }

        return null;
    }

    private LassoPoint Evaluate(double[] weights, ILoss function, LassoObjective objective)
    {
        using var scope = NewDisposeScope();
        if (!weights.AsSpan().ContainsAnyExcept(0))
        {
            return new(weights, zeros_like(problem.Labels), function, _ => function.CorrelationsAtZero());
        }

        Tensor uploaded = problem.UploadWeights(weights);
        Tensor Matters(Tensor bounds) => bounds.gt(objective.Penalty.Strengths(problem)).logical_or_(uploaded);
        return new(weights, problem.Design.Predict(uploaded), function, dual =>
            _general.Screen.Correlate(dual, Matters)
        );
    }
}
