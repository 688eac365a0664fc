using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// Solves a succession of Newton systems by conjugate gradients, preconditioned by the last
/// <see cref="Preconditioner"/> made. A new one is made once the iterations have cost a good part of what it would.
/// Costs are counted, not timed, so runs repeat exactly.
/// </summary>
internal sealed class NewtonSystem : IDisposable
{
    private const int MostIterations = 300;

    /// <summary>The old preconditioner gets iterations worth this fraction of a new one's cost.</summary>
    private const double Patience = 0.7;

    private readonly Slot<Preconditioner> _preconditioner = new();
    private double _work;

    /// <summary>The <see cref="WorkCosts"/> of the products and preconditioners since this was last called.</summary>
    public double TakeWork() => Interlocked.Exchange(ref _work, 0);

    /// <summary>An x with <c>‖Hx − rightSide‖ ≤ reduction · ‖rightSide‖</c>, or the best found.</summary>
    public Tensor Solve(DualPoint point, Tensor rightSide, double reduction)
    {
        using var scope = NewDisposeScope();
        var hessian = new Hessian(point, reduction);
        var plan = new PreconditionerPlan(hessian);
        _work += WorkCosts.Newton.ProductsAroundAStep * hessian.HostWork;
        Tensor solution = zeros_like(rightSide);
        Tensor remainder = rightSide.clone();
        double wanted = reduction * reduction * SquaredNorm(hessian, rightSide);
        int affordable = (int)Math.Min(MostIterations, Patience * plan.Work / hessian.Work);
        if (affordable < 2 || !Iterate(hessian, solution, remainder, wanted, affordable))
        {
            _work += plan.Work * hessian.HostWork / hessian.Work;
            _preconditioner.Dispose();
            _preconditioner.Set(new(plan));

            // A poor preconditioner may have left more error in the stiff directions than there was at the start.
            if (!(SquaredNorm(hessian, remainder) < SquaredNorm(hessian, rightSide)))
            {
                solution.zero_();
                remainder.copy_(rightSide);
            }

            Iterate(hessian, solution, remainder, wanted, MostIterations);
        }

        return solution.MoveToOuterDisposeScope();
    }

    public void Dispose() => _preconditioner.Dispose();

    private static double SquaredNorm(Hessian hessian, Tensor vector) => hessian.Loss.Whiten(vector).Squared().Total();

    /// <summary>
    /// Improves the solution and its remainder in place, and tells whether the remainder became small enough.
    /// </summary>
    private bool Iterate(Hessian hessian, Tensor solution, Tensor remainder, double wanted, int limit)
    {
        Tensor Precondition(Tensor left)
        {
            _work += hessian.HostWork;
            Tensor whitened = hessian.Loss.Whiten(left);
            return hessian.Loss.Unwhiten(_preconditioner.Value?.Solve(whitened) ?? whitened);
        }

        var method = new ConjugateGradients(hessian.Point.Function.Problem.Compute, hessian.Multiply, Precondition);
        return method.Improve(solution, remainder, limit, left => hessian.Loss.Whiten(left).Squared().sum(), wanted);
    }
}
