using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// The Newton solver's present point, and the ways it moves: along a line, to another objective, or under another
/// ceiling. <see cref="DualPoint"/> explains the ceiling.
/// </summary>
internal sealed class DualIterate(Problem problem, DeviceCosts costs, NewtonSystem system) : IDisposable
{
    /// <summary>How far above the log of the largest mass a new ceiling is put.</summary>
    public const double Headroom = 1.5;

    /// <summary>
    /// A line search starts at this multiple of the last step, since a short step is usually followed by another.
    /// </summary>
    private const double StepGrowth = 4;

    private readonly Slot<WassersteinDual> _function = new();
    private readonly Slot<DualPoint> _point = new();
    private double _lastLength = 1;

    public DualPoint Point => _point.Value!;

    /// <summary>
    /// Starts at ν = 0 or, if that is the edge of the loss's domain, at the zero model's ν shrunk until it meets the
    /// constraints.
    /// </summary>
    public void Begin(WassersteinObjective objective, double depth)
    {
        _lastLength = 1;
        WassersteinDual function = Enter(objective, depth);
        (Tensor zero, double ceiling) = (zeros_like(problem.Labels), Math.Log(problem.WeightUnit));
        _point.Set(
            function.Loss.HasBoundedDual
                ? function.EvaluateInside(
                    function.Loss.DualAt(zero),
                    1 - Math.Min(0.5, function.Penalty.Kappa),
                    ceiling
                )
                : function.Evaluate(zero, zeros_like(problem.SquaredNorms), ceiling)!
        );
    }

    /// <summary>Starts at the optimum of an objective that was solved earlier, perhaps by another solver.</summary>
    public void Resume(WassersteinObjective objective, double[] optimum, double depth)
    {
        Tensor dual = problem.UploadRows(optimum);
        MoveInto(Enter(objective, depth), dual, problem.Design.Correlate(dual));
    }

    /// <summary>Returns the step's length, or 0 if no lower point was found.</summary>
    public double Descend(Tensor direction)
    {
        (DualPoint? next, _lastLength) = LineSearch.Descend(
            Point,
            direction,
            _lastLength > 0 ? Math.Min(1, StepGrowth * _lastLength) : 1
        );
        _point.Set(next ?? Point);
        return _lastLength;
    }

    /// <summary>
    /// Moves to another objective. The tangent of the path of optima keeps the weights about as they are. Where it runs
    /// into new constraints, merely scaling ν with β may be better.
    /// </summary>
    public void Follow(WassersteinObjective next, double depth)
    {
        using var scope = NewDisposeScope();
        using SumBounds? bounds = Point.Bounds();
        double l1 = Point.Function.Penalty.L1.Strength;
        double shrinkage =
            l1 > 0 ? Math.Clamp(next.Penalty.L1.Strength / l1, Point.Function.Loss.HasBoundedDual ? 0.01 : 0, 1) : 1;
        Tensor predicted = Point.Function.Loss.Move(Point.Dual, Tangent(next), 1);
        Tensor scaled = Point.Dual.Times(shrinkage);
        double ceiling = Math.Max(Point.LogLargestMass, Math.Log(problem.WeightUnit / 30)) + Headroom;
        double smallestSlack = Math.Min(1, Point.Slack.Smallest()) / 2;
        double mass = Point.TransportPart / Point.Function.Penalty.Softness;

        WassersteinDual function = Enter(next, depth);
        if (
            !(
                _point.Set(function.EvaluateInside(predicted, smallestSlack, ceiling, bounds)).TransportPart
                    / function.Penalty.Softness
                < 10 * mass
            )
        )
        {
            KeepIfLower(function.EvaluateInside(scaled, smallestSlack, ceiling, bounds));
        }
    }

    /// <summary>Stays at the same ν, with kernel sums that leave out only what rounding would.</summary>
    public void SumInFull()
    {
        using var scope = NewDisposeScope();
        (Tensor dual, Tensor correlations) = (Point.Dual.alias(), Point.Correlations.alias());
        (WassersteinObjective objective, double ceiling) = (Point.Function.Objective, Point.Ceiling);
        _point.Set(Enter(objective, IKernel.FullDepth).Evaluate(dual, correlations, ceiling)!);
    }

    /// <summary>
    /// Puts the ceiling above all masses, once those that reach over it have turned out to belong to the optimum.
    /// </summary>
    public void RaiseCeiling() =>
        _point.Set(Point.Function.Evaluate(Point.Dual, Point.Correlations, Point.LogLargestMass + Headroom)!);

    /// <summary>
    /// Puts a fit that was stopped above its ceiling on the true dual, so that its gap is a true one.
    /// </summary>
    public void RemoveCeiling()
    {
        if (Point.Overshoot is not null)
        {
            MoveInto(Point.Function, Point.Dual.alias(), Point.Correlations.alias());
        }
    }

    public void Dispose()
    {
        _point.Dispose();
        _function.Dispose();
    }

    private WassersteinDual Enter(WassersteinObjective objective, double depth)
    {
        _point.Dispose();
        return _function.Set(new(problem, objective, costs, depth));
    }

    /// <summary>Goes to a point with no ceiling, pulled towards 0 for as long as that helps.</summary>
    private void MoveInto(WassersteinDual function, Tensor dual, Tensor correlations)
    {
        _point.Dispose();
        foreach (double multiple in (double[])[1, 0.999, 0.997, 0.99, 0.97, 0.9, 0.7, 0.3, 0])
        {
            if (
                function.Evaluate(dual.Times(multiple), correlations.Times(multiple), double.PositiveInfinity)
                    is { } trial
                && !KeepIfLower(trial)
            )
            {
                return;
            }
        }
    }

    private bool KeepIfLower(DualPoint trial)
    {
        if (_point.Value is { } present && double.IsFinite(present.Value) && !(trial.Value < present.Value))
        {
            trial.Dispose();
            return false;
        }

        _point.Set(trial);
        return true;
    }

    /// <summary>
    /// The change of ν that, to first order, keeps the gradient as it is on the way to another objective.
    /// </summary>
    private Tensor Tangent(WassersteinObjective next)
    {
        const double Probe = 1e-6;
        using var nearby = new WassersteinDual(
            problem,
            Point.Function.Objective.Towards(next, Probe),
            costs,
            Point.Function.Depth
        );
        using SumBounds? bounds = Point.Bounds(skipSameDestinations: true);
        using DualPoint? probe = nearby.Evaluate(Point.Dual, Point.Correlations, Point.Ceiling, bounds);
        return probe is null
            ? zeros_like(Point.Dual)
            : system.Solve(Point, (Point.Gradient - probe.Gradient).MultiplyInPlace(1 / Probe), reduction: 0.01);
    }
}
