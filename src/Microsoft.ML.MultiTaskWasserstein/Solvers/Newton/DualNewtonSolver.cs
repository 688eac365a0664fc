using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// The default solver of MTW. It minimises <c>F(Xθ) + β Σ (θ⁺ + θ⁻) + α Σ_t [W(θ⁺_t, q⁺) + W(θ⁻_t, q⁻)]</c> over the
/// weights θ = θ⁺ − θ⁻ and the barycenters q, where F is a smooth loss and W the unbalanced transport cost.
/// <para>
/// It does so by Newton's method on the dual. That has one unknown ν for each row, and from ν the plans, barycenters
/// and weights all follow in closed form, with their exact duality gap: see <see cref="WassersteinDual"/>. A small ε
/// makes the dual nearly a set of hard constraints, so a <see cref="Continuation"/> leads up to it through softer
/// problems.
/// </para>
/// <para>
/// An origin is a feature of one task and sign, from which mass is moved. A destination is a feature of a barycenter,
/// to which it is moved. Tensors over origins are [signs, responses, features], and ν is a row vector. Each sign and
/// group of <see cref="Problem.Peers"/> has a barycenter, and those peers are its tasks. So tensors over destinations
/// are [barycenters, tasks, features], in the same order.
/// </para>
/// </summary>
internal sealed class DualNewtonSolver : TensorOwner, IConvexSolver<TransportTerm>
{
    private readonly Problem _problem;
    private readonly AllFeatures _all;
    private readonly NewtonSystem _system;
    private readonly DualIterate _iterate;
    private readonly WorkingSetPolicy _workingSets;
    private double[]? _lastDual;

    public DualNewtonSolver(Problem problem, ICosts costs)
    {
        (_problem, _workingSets) = (problem, new(problem));
        _system = Own(new NewtonSystem());
        _all = Own(new AllFeatures(problem, costs));
        _iterate = Own(new DualIterate(problem, _all, _system));
    }

    /// <summary>How many solves have been carried by a working set.</summary>
    public int WorkingSetSolves { get; private set; }

    private DualPoint Point => _iterate.Point;

    public Solution Solve(LossTerm loss, TransportTerm penalty, Solution? start, SolveControl control)
    {
        using var scope = NewDisposeScope();
        bool warm = start is { Converged: true, Penalty: TransportTerm };
        if (warm && !ReferenceEquals(start!.Dual, _lastDual))
        {
            _iterate.Resume(new(start.Loss, (TransportTerm)start.Penalty), start.Dual);
        }

        using ILoss function = loss.On(_problem);
        var continuation = new Continuation(_problem, _all.Costs.Host, new(loss, penalty));
        WassersteinObjective[] stages = continuation.Stages(function, warm ? Point : null);
        double zeroLoss = function.ValueAtZero;
        var iteration = new NewtonIteration(_system, zeroLoss, control);
        if (warm && _workingSets.Size(Point, continuation) is int size && TryOnWorkingSet(iteration, stages, size))
        {
            WorkingSetSolves++;
            iteration.Minimize(_iterate, untilSettled: false);
        }
        else
        {
            iteration.Run(_iterate, stages, cold: !warm);
        }

        _workingSets.Record(iteration.Steps);
        _iterate.RemoveCeiling();
        return new()
        {
            Loss = loss,
            Penalty = penalty,
            Weights = Point.Weights.Download(),
            PartSums = Point.Parts.sum(dim: 0).Download(),
            Dual = _lastDual = Point.Dual.Download(),
            Scores = Point.Scores.Download(),
            Barycenters = Point.LogBarycenters.exp().Download(),
            Value = Point.Gap - Point.Value,
            Gap = Point.Gap / zeroLoss,
            ZeroLoss = zeroLoss,
            Iterations = iteration.Steps,
            Converged = Point.Gap <= control.Tolerance * zeroLoss,
        };
    }

    public double LowerBound(LossTerm loss, TransportTerm penalty, double[] dual, Solution near) =>
        WassersteinDual.LowerBound(_all, new(loss, penalty), dual);

    /// <summary>
    /// Solves on a few features, and moves the iterate on all of them there if none that matters was left out.
    /// </summary>
    private bool TryOnWorkingSet(NewtonIteration iteration, WassersteinObjective[] stages, int size)
    {
        using var features = new WorkingFeatures(_all, Point, size);
        using var narrow = new DualIterate(_problem, features, _system);
        narrow.StartFrom(Point);
        iteration.Run(narrow, stages, cold: false);
        bool adopted = _iterate.TryAdopt(narrow.Point);
        if (!adopted)
        {
            _workingSets.RecordMiss();
        }

        return adopted;
    }
}
