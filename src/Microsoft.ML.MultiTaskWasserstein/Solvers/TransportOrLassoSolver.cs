using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers;

/// <summary>MTW at any α. At α = 0 it is the Lasso, whose dual is not smooth and which has its own solver.</summary>
internal sealed class TransportOrLassoSolver(IConvexSolver<TransportTerm> transport, IConvexSolver<L1Term> lasso)
    : IConvexSolver<TransportTerm>
{
    public Solution Solve(LossTerm loss, TransportTerm penalty, Solution? start, SolveControl control) =>
        penalty.Strength > 0
            ? transport.Solve(loss, penalty, start, control)
            : lasso.Solve(loss, penalty.L1, start, control);

    public double LowerBound(LossTerm loss, TransportTerm penalty, double[] dual, Solution near) =>
        penalty.Strength > 0
            ? transport.LowerBound(loss, penalty, dual, near)
            : lasso.LowerBound(loss, penalty.L1, dual, near);

    public void Dispose()
    {
        transport.Dispose();
        lasso.Dispose();
    }
}
