namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>MTW at any α. At α = 0 it is the Lasso, whose dual is not smooth and which has its own solver.</summary>
internal sealed class TransportOrLassoSolver(IConvexSolver transport, IConvexSolver lasso) : IConvexSolver
{
    public Solution Solve(Objective objective, Solution? start, SolveControl control) => For(objective).Solve(objective, start, control);

    public double LowerBound(Objective objective, double[] dual, Solution near) => For(objective).LowerBound(objective, dual, near);

    public void Dispose()
    {
        transport.Dispose();
        lasso.Dispose();
    }

    private IConvexSolver For(Objective objective) => objective.Transport > 0 ? transport : lasso;
}
