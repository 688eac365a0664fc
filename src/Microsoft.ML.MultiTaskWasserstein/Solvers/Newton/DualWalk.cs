using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The Newton solver's present point, and the ways it moves: along a line, to another objective, or under another ceiling.</summary>
internal sealed class DualWalk(Problem problem, IFeatureSet features, NewtonSystem system) : IDisposable
{
    /// <summary>How far above the log of the largest mass a new ceiling is put.</summary>
    public const double Headroom = 1.5;

    /// <summary>A stage on the way only yields a starting point, so its log-sum-exp need not look far.</summary>
    private const double StageDepth = 9;

    /// <summary>A working set is complete enough if all features together have less than this many times its mass.</summary>
    private const double Complete = 30;

    /// <summary>Short steps come in runs, while constraints are found one after another, so a search starts at this multiple of the last.</summary>
    private const double StepGrowth = 4;

    private readonly Slot<WassersteinDual> _dual = new();
    private readonly Slot<DualPoint> _point = new();
    private double _lastLength = 1;

    public DualPoint Point => _point.Value!;

    /// <summary>Starts at r = 0, which is in every domain.</summary>
    public void Begin(Objective objective, bool exact)
    {
        _lastLength = 1;
        _point.Set(Enter(objective, exact).Evaluate(zeros_like(problem.Targets), zeros_like(problem.SquaredNorms), Math.Log(problem.WeightUnit))!);
    }

    public void Resume(Solution solution)
    {
        Tensor residuals = problem.Compute.Upload(solution.Dual, problem.Tasks, problem.Rows);
        MoveInto(Enter(solution.Objective, exact: true), residuals, problem.Design.Correlate(residuals));
    }

    /// <summary>Starts on a working set where a walk on all features stands.</summary>
    public void Branch(DualPoint from) => _point.Set(Enter(from.Dual.Objective, exact: true).Evaluate(from.Residuals, features.Restrict(from.Correlations), from.Ceiling)!);

    /// <summary>
    /// Moves to where a walk on a working set has ended, unless the other features add much mass there: Newton's
    /// method is slow to return from deep inside constraints.
    /// </summary>
    public bool TryJoin(DualPoint end)
    {
        using var scope = NewDisposeScope();
        using var dual = new Slot<WassersteinDual>();
        using SumBounds? bounds = Point.Bounds();
        DualPoint? joined = dual.Set(new(problem, end.Dual.Objective, features)).Evaluate(end.Residuals, problem.Design.Correlate(end.Residuals), end.Ceiling, bounds);
        if (!(joined?.Penalty <= Complete * end.Penalty))
        {
            joined?.Dispose();
            return false;
        }

        _point.Set(joined);
        _dual.Set(dual.Release());
        return true;
    }

    /// <summary>Returns the step's length, or 0 if no lower point was found.</summary>
    public double Descend(Tensor direction)
    {
        (DualPoint? next, _lastLength) = LineSearch.Descend(Point, direction, _lastLength > 0 ? Math.Min(1, StepGrowth * _lastLength) : 1);
        _point.Set(next ?? Point);
        return _lastLength;
    }

    /// <summary>
    /// Moves to another objective. The tangent of the path of optima keeps the weights about as they are. Where it runs
    /// into new constraints, merely scaling r with β may be better.
    /// </summary>
    public void Follow(Objective next, bool exact)
    {
        using var scope = NewDisposeScope();
        using SumBounds? bounds = Point.Bounds();
        double? l1 = Point.Dual.Objective.L1;
        double shrinkage = l1 > 0 ? Math.Min(1, (next.L1 ?? 0) / l1.Value) : 1;
        Tensor predicted = Point.Residuals.Plus(Tangent(next)), scaled = Point.Residuals.Times(shrinkage);
        double ceiling = Math.Max(Point.LogLargestMass, Math.Log(problem.WeightUnit / 30)) + Headroom;
        double smallestSlack = Math.Min(1, Point.Slack.Smallest()) / 2, mass = Point.Penalty / Point.Dual.Softness;

        WassersteinDual dual = Enter(next, exact);
        if (!(_point.Set(dual.EvaluateInside(predicted, smallestSlack, ceiling, bounds)).Penalty / dual.Softness < 10 * mass))
        {
            KeepIfLower(dual.EvaluateInside(scaled, smallestSlack, ceiling, bounds));
        }
    }

    /// <summary>For when the masses above the ceiling have turned out to be real.</summary>
    public void RaiseCeiling() => _point.Set(Point.Dual.Evaluate(Point.Residuals, Point.Correlations, Point.LogLargestMass + Headroom)!);

    /// <summary>Puts a fit that was stopped above its ceiling on the true dual, so that its gap is a true one.</summary>
    public void LiftCeiling()
    {
        if (Point.Overshoot is not null)
        {
            MoveInto(Point.Dual, Point.Residuals.alias(), Point.Correlations.alias());
        }
    }

    public void Dispose()
    {
        _point.Dispose();
        _dual.Dispose();
    }

    private WassersteinDual Enter(Objective objective, bool exact)
    {
        _point.Dispose();
        return _dual.Set(new(problem, objective, features, exact ? TransportKernel.FullDepth : StageDepth));
    }

    /// <summary>Goes to a point with no ceiling, pulled towards 0 for as long as that helps.</summary>
    private void MoveInto(WassersteinDual dual, Tensor residuals, Tensor correlations)
    {
        _point.Dispose();
        foreach (double multiple in (double[])[1, 0.999, 0.997, 0.99, 0.97, 0.9, 0.7, 0.3, 0])
        {
            if (dual.Evaluate(residuals.Times(multiple), correlations.Times(multiple), double.PositiveInfinity) is { } trial && !KeepIfLower(trial))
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

    /// <summary>The change of r that, to first order, keeps the gradient as it is on the way to another objective.</summary>
    private Tensor Tangent(Objective next)
    {
        const double Probe = 1e-6;
        using var nearby = new WassersteinDual(problem, Continuation.Between(problem, Point.Dual.Objective, next, Probe), features, Point.Dual.Depth);
        using SumBounds? bounds = Point.Bounds(skipSameTargets: true);
        using DualPoint? probe = nearby.Evaluate(Point.Residuals, Point.Correlations, Point.Ceiling, bounds);
        return probe is null ? zeros_like(Point.Residuals) : system.Solve(Point, (Point.Gradient - probe.Gradient).Scale(1 / Probe), reduction: 0.01);
    }
}
