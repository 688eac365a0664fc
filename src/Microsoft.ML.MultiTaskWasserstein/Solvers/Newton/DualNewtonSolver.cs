using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>MTW by Newton's method on its <see cref="WassersteinDual"/>, along a <see cref="Continuation"/>.</summary>
internal sealed class DualNewtonSolver : TensorOwner, IConvexSolver
{
    private const int DefaultIterations = 1000;
    private static readonly double Narrowing = Tune.Get("NARROW", 4);
    private static readonly double StageDepth = Tune.Get("DEPTH", 14);

    private readonly Problem _problem;
    private readonly DeviceMetric _metric;
    private readonly NewtonSystem _system;
    private readonly Slot<WassersteinDual> _dual;
    private readonly Slot<DualPoint> _point;
    private Solution? _last;

    public DualNewtonSolver(Problem problem, GroundMetric metric)
    {
        _problem = problem;
        _point = Own(new Slot<DualPoint>());
        _dual = Own(new Slot<WassersteinDual>());
        _system = Own(new NewtonSystem());
        _metric = Own(new DeviceMetric(metric, problem.Compute));
    }

    private DualPoint Point => _point.Value!;

    public Solution Solve(Objective objective, Solution? start, SolveControl control)
    {
        using var scope = NewDisposeScope();
        var continuation = new Continuation(_problem, _metric.Host, objective);
        double softening = continuation.ColdSoftening, zeroLoss = objective.ZeroLoss(_problem);
        if (start is null || start.Objective.Transport == 0 || !start.Converged)
        {
            MoveTo(continuation.Softened(softening), softening == 1, _problem.Compute.Zeros(_problem.Tasks, _problem.Rows));
        }
        else
        {
            if (!ReferenceEquals(start.Dual, _last?.Dual))
            {
                MoveTo(start.Objective, exact: true, _problem.Compute.Upload(start.Dual, _problem.Tasks, _problem.Rows));
            }

            softening = Math.Clamp(Disturbance(objective) / continuation.Width * Tune.Get("WARM", 0.05), 1, softening);
            softening = softening < 2 ? 1 : softening;
            Follow(continuation.Softened(softening), softening == 1);
        }

        int steps = 0, limit = control.MaximumIterations ?? DefaultIterations;
        for (int stages = (int)Math.Ceiling((Math.Log(softening) / Math.Log(Narrowing)) - 1e-9); stages > 0; stages--)
        {
            steps += Minimize(zeroLoss, control with { Tolerance = Tune.Get("STOL", 1e-6) }, limit - steps, untilCentered: true);
            softening = stages == 1 ? 1 : Math.Pow(softening, (stages - 1.0) / stages);
            Follow(continuation.Softened(softening), softening == 1);
        }

        steps += Minimize(zeroLoss, control, limit - steps, untilCentered: false);
        return _last = new()
        {
            Objective = objective,
            Weights = Point.Weights.Download(),
            Magnitudes = Point.Parts.sum(dim: 0).Download(),
            Dual = Point.Residuals.Download(),
            ResidualNorms = linalg.vector_norm(Point.Gradient - (Point.Residuals * Point.Dual.Noise), 2, [1]).Download(),
            Barycenters = Point.LogBarycenters.exp().Download(),
            Value = Point.Gap - Point.Value,
            Gap = Point.Gap / zeroLoss,
            ZeroLoss = zeroLoss,
            Iterations = steps,
            Converged = Point.Gap <= control.Tolerance * zeroLoss,
        };
    }

    public double LowerBound(Objective objective, double[] dual, Solution near) => WassersteinDual.LowerBound(_problem, objective, _metric, dual);

    /// <summary>Newton steps until the gap is small enough or, on the way to the goal, until a step changes the masses little.</summary>
    private int Minimize(double zeroLoss, SolveControl control, int limit, bool untilCentered)
    {
        double wanted = control.Tolerance * zeroLoss, smallestGap = double.PositiveInfinity;
        for (int steps = 0, stalled = 0; ; steps++)
        {
            using var scope = NewDisposeScope();
            long t0 = Tune.Now;
            double gap = Point.Gap;
            Tune.Add("primal", t0);
            Tune.Log($"  gap {gap / zeroLoss:E1} pen {Point.Penalty / zeroLoss:E1}");
            control.Report(gap / zeroLoss);
            if (gap <= wanted || steps >= limit || stalled == 5)
            {
                return steps;
            }

            // Solving more exactly than the gap is small, or than the tolerance needs, buys nothing.
            double reduction = Math.Min(Tune.Get("ETA", 0.1), Math.Max(Math.Sqrt(gap / zeroLoss), 0.3 * Math.Sqrt(wanted / gap)));
            t0 = Tune.Now;
            var curvature = new Curvature(Point);
            Tune.Add("curv", t0);
            Tensor direction = _system.Solve(curvature, -Point.Gradient, reduction);
            double decrement = -Point.Gradient.Inner(direction), before = Point.Value;
            Tune.Note += $" dec {decrement / Point.Penalty:G2}";
            (DualPoint? next, double length) = LineSearch.Descend(Point, direction);
            if (next is null)
            {
                return steps;
            }

            _point.Set(next);
            if (untilCentered && length >= Tune.Get("CLEN", 0.5) && decrement < Tune.Get("CENT", 0.3) * next.Penalty)
            {
                return steps + 1;
            }

            // At the limit of precision neither the value nor the gap improves any more.
            stalled = gap < smallestGap / 2 || before - next.Value > 1e-13 * Math.Abs(before) ? 0 : stalled + 1;
            smallestGap = Math.Min(smallestGap, gap);
        }
    }

    /// <summary>How far the constraints that hold the present weights lie from another objective's, in units of correlation.</summary>
    private double Disturbance(Objective other)
    {
        Objective present = Point.Dual.Objective;
        Tensor strengths = present.L1Strengths(_problem), masses = Point.Parts.sum(dim: 0);
        Tensor changes = minimum((other.L1Strengths(_problem) - strengths).abs_(), strengths);
        double total = Math.Max(masses.Total(), double.Epsilon);
        return (masses.Inner(changes) / total) + (Math.Abs(other.Transport - present.Transport) * _metric.Host.Spacing)
            + (10 * Math.Max(0, Point.Dual.Softness - (other.Transport * other.Entropy)));
    }

    /// <summary>Moves to another objective along the tangent of the path of optima, which keeps the weights about as they are.</summary>
    private void Follow(Objective next, bool exact)
    {
        using var scope = NewDisposeScope();
        const double Probe = 1e-6;
        Tensor residuals = Point.Residuals.alias();
        if (Tune.Get("TAN", 1) > 0)
        {
            using var nearby = new WassersteinDual(_problem, Continuation.Between(_problem, Point.Dual.Objective, next, Probe), _metric, Point.Dual.Kernel.Depth);
            long t0 = Tune.Now;
            using DualPoint? probe = nearby.Evaluate(Point.Residuals, Point.Correlations);
            Tune.Add("probe", t0);
            if (probe is not null)
            {
                residuals = residuals + _system.Solve(new Curvature(Point), (Point.Gradient - probe.Gradient).div_(Probe), Tune.Get("TETA", 0.01));
            }
        }

        MoveTo(next, exact, residuals);
    }

    private void MoveTo(Objective objective, bool exact, Tensor residuals)
    {
        Tune.Log($"stage a={objective.Transport:G3} e={objective.Entropy:G3} b={objective.L1:G3}");
        _point.Dispose();
        WassersteinDual dual = _dual.Set(new(_problem, objective, _metric, exact ? TransportKernel.FullDepth : StageDepth));
        _point.Set(LineSearch.PullIn(dual, residuals, _problem.Design.Correlate(residuals)));
    }
}
