using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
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
    private readonly DeviceCosts _costs;
    private readonly NewtonSystem _system;
    private readonly DualIterate _iterate;
    private double[]? _lastDual;

    public DualNewtonSolver(Problem problem, ICosts costs)
    {
        _problem = problem;
        _system = Own(new NewtonSystem());
        _costs = Own(new DeviceCosts(costs, problem.Compute));
        _iterate = Own(new DualIterate(problem, _costs, _system));
    }

    private DualPoint Point => _iterate.Point;

    public Solution Solve(LossTerm loss, TransportTerm penalty, Solution? start, SolveControl control)
    {
        using var scope = NewDisposeScope();
        using ILoss function = loss.On(_problem);
        double zeroLoss = function.ValueAtZero;
        var iteration = new NewtonIteration(_system, zeroLoss, control);
        bool warm = start is { Converged: true, Penalty: TransportTerm };
        if (warm && !ReferenceEquals(start!.Dual, _lastDual))
        {
            _iterate.Resume(new(start.Loss, (TransportTerm)start.Penalty), start.Dual, iteration.Depth);
        }

        var continuation = new Continuation(_problem, _costs.Host, new(loss, penalty));
        iteration.Run(_iterate, continuation.Stages(function, warm ? Point : null), cold: !warm);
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
        WassersteinDual.LowerBound(_problem, _costs, new(loss, penalty), dual);
}
