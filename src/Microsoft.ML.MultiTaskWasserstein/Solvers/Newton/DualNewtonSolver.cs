using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>MTW by Newton's method on its <see cref="WassersteinDual"/>, at each stage of a <see cref="Continuation"/>.</summary>
internal sealed class DualNewtonSolver : TensorOwner, IConvexSolver
{
    private readonly Problem _problem;
    private readonly AllFeatures _all;
    private readonly NewtonSystem _system;
    private readonly DualWalk _walk;
    private readonly WorkingSetPolicy _workingSets;
    private double[]? _lastDual;

    public DualNewtonSolver(Problem problem, GroundMetric metric)
    {
        (_problem, _workingSets) = (problem, new(problem));
        _system = Own(new NewtonSystem());
        _all = Own(new AllFeatures(problem, metric));
        _walk = Own(new DualWalk(problem, _all, _system));
    }

    private DualPoint Point => _walk.Point;

    public Solution Solve(Objective objective, Solution? start, SolveControl control)
    {
        using var scope = NewDisposeScope();
        bool warm = start is { Converged: true, Objective.Transport: > 0 };
        if (warm && !ReferenceEquals(start!.Dual, _lastDual))
        {
            _walk.Resume(start);
        }

        var continuation = new Continuation(_problem, _all.Metric.Host, objective);
        Objective[] stages = continuation.Stages(warm ? Point : null);
        double zeroLoss = objective.ZeroLoss(_problem);
        var iteration = new NewtonIteration(_system, zeroLoss, control);
        if (warm && _workingSets.Size(Point, continuation) is int size && TryOnWorkingSet(iteration, stages, size))
        {
            iteration.Minimize(_walk, untilSettled: false);
        }
        else
        {
            iteration.Run(_walk, stages, cold: !warm);
        }

        _workingSets.Record(iteration.Steps);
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
            Iterations = iteration.Steps,
            Converged = Point.Gap <= control.Tolerance * zeroLoss,
        };
    }

    public double LowerBound(Objective objective, double[] dual, Solution near) => WassersteinDual.LowerBound(_all, objective, dual);

    /// <summary>Solves on a few features, and moves the walk on all of them there if none that matters was left out.</summary>
    private bool TryOnWorkingSet(NewtonIteration iteration, Objective[] stages, int size)
    {
        using var features = new WorkingFeatures(_all, Point, size);
        using var narrow = new DualWalk(_problem, features, _system);
        narrow.Branch(Point);
        iteration.Run(narrow, stages, cold: false);
        bool joined = _walk.TryJoin(narrow.Point);
        if (!joined)
        {
            _workingSets.RecordMiss();
        }

        return joined;
    }
}
