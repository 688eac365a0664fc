using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>MTW by Newton's method on its <see cref="WassersteinDual"/>, at each stage of a <see cref="Continuation"/>.</summary>
internal sealed class DualNewtonSolver : TensorOwner, IConvexSolver
{
    private const int DefaultIterations = 1000;

    /// <summary>The gap that ends a stage on the way, if its masses have not settled first.</summary>
    private const double StageTolerance = 1e-6;

    /// <summary>Masses have settled once a full step changes their logarithms by less than this, in the mean square.</summary>
    private const double Settled = 0.3;

    /// <summary>Steps without progress after which only rounding is left.</summary>
    private const int Patience = 5;

    private readonly Problem _problem;
    private readonly DeviceMetric _metric;
    private readonly NewtonSystem _system;
    private readonly DualWalk _walk;
    private double[]? _lastDual;

    public DualNewtonSolver(Problem problem, GroundMetric metric)
    {
        _problem = problem;
        _system = Own(new NewtonSystem());
        _metric = Own(new DeviceMetric(metric, problem.Compute));
        _walk = Own(new DualWalk(problem, _metric, _system));
    }

    private DualPoint Point => _walk.Point;

    public Solution Solve(Objective objective, Solution? start, SolveControl control)
    {
        using var scope = NewDisposeScope();
        var continuation = new Continuation(_problem, _metric.Host, objective);
        bool warm = start is { Converged: true, Objective.Transport: > 0 };
        if (warm && !ReferenceEquals(start!.Dual, _lastDual))
        {
            _walk.Resume(start);
        }

        double zeroLoss = objective.ZeroLoss(_problem);
        int steps = 0, limit = control.MaximumIterations ?? DefaultIterations;
        foreach (Objective stage in continuation.Stages(warm ? Point : null))
        {
            bool last = ReferenceEquals(stage, objective);
            if (!warm)
            {
                _walk.Begin(stage, exact: last);
            }
            else if (last || steps < limit)
            {
                _walk.Follow(stage, exact: last);
            }

            warm = true;
            steps += Minimize(zeroLoss, last ? control : control with { Tolerance = StageTolerance }, limit - steps, untilSettled: !last);
        }

        _walk.LiftCeiling();
        return new()
        {
            Objective = objective,
            Weights = Point.Weights.Download(),
            Magnitudes = Point.Parts.sum(dim: 0).Download(),
            Dual = _lastDual = Point.Residuals.Download(),
            ResidualNorms = (Point.Gradient - (Point.Residuals * Point.Dual.Noise)).Norms(1).Download(),
            Barycenters = Point.LogBarycenters.exp().Download(),
            Value = Point.Gap - Point.Value,
            Gap = Point.Gap / zeroLoss,
            ZeroLoss = zeroLoss,
            Iterations = steps,
            Converged = Point.Gap <= control.Tolerance * zeroLoss,
        };
    }

    public double LowerBound(Objective objective, double[] dual, Solution near) => WassersteinDual.LowerBound(_problem, objective, _metric, dual);

    /// <summary>Takes Newton steps, and returns how many.</summary>
    private int Minimize(double zeroLoss, SolveControl control, int limit, bool untilSettled)
    {
        double wanted = control.Tolerance * zeroLoss, smallestGap = double.PositiveInfinity;
        int steps = 0, stalled = 0;
        bool settled = false;
        while (steps < limit)
        {
            using var scope = NewDisposeScope();
            double gap = Point.Gap;
            control.Report(gap / zeroLoss);
            bool finished = gap <= wanted || stalled >= Patience;
            if (finished && (untilSettled || Point.Overshoot is null))
            {
                break;
            }

            if (Point.Overshoot is not null && (finished || settled))
            {
                _walk.RaiseCeiling();
                (settled, stalled, smallestGap) = (false, 0, double.PositiveInfinity);
                continue;
            }

            // Solving more exactly than the gap is small, or than the tolerance needs, buys nothing.
            double reduction = Math.Min(0.2, Math.Max(Math.Sqrt(gap / zeroLoss), 0.3 * Math.Sqrt(wanted / gap)));
            Tensor direction = _system.Solve(new Curvature(Point), -Point.Gradient, reduction);
            double decrement = -Point.Gradient.Inner(direction), before = Point.Value, length = _walk.Descend(direction);
            steps++;
            settled = length >= 0.5 && decrement < Settled * Point.Penalty;
            if (untilSettled && settled && !(Point.Overshoot?.Largest() > DualWalk.Headroom))
            {
                break;
            }

            stalled = length == 0 ? Patience : gap < smallestGap / 2 || before - Point.Value > 1e-13 * Math.Abs(before) ? 0 : stalled + 1;
            smallestGap = Math.Min(smallestGap, gap);
        }

        return steps;
    }
}
