using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// Solves a succession of Newton systems by conjugate gradients, preconditioned by the last factorisation made. A new
/// one is made once the iterations have cost a good part of it. Costs are counted, not timed, so runs repeat exactly.
/// </summary>
internal sealed class NewtonSystem : IDisposable
{
    private const int MostIterations = 300;
    private static readonly double Patience = Tune.Get("PAT", 0.7);

    private readonly Slot<CoreFactorization> _factorization = new();

    /// <summary>An x with <c>‖Hx − rightSide‖ ≤ reduction · ‖rightSide‖</c>, or the best found.</summary>
    public Tensor Solve(Curvature curvature, Tensor rightSide, double reduction)
    {
        using var scope = NewDisposeScope();
        var core = new HeavyCore(curvature);
        Tensor solution = zeros_like(rightSide), remainder = rightSide.clone();
        double wanted = reduction * reduction * SquaredNorm(curvature, rightSide);
        int affordable = (int)Math.Min(MostIterations, Patience * core.Work / curvature.Work);
        if (affordable < 2 || !Iterate(curvature, solution, remainder, wanted, affordable))
        {
            _factorization.Dispose();
            long t0 = Tune.Now;
            _factorization.Set(new(core));
            Tune.Add("factor", t0);
            Tune.Note += $" F({core.SourceCount},{core.TargetCount},aff {affordable}, est {core.Work / 4e7:F1} vs {Tune.Since(t0):F1}ms)";

            // A poor preconditioner may have left more error in the stiff directions than there was at the start.
            if (!(SquaredNorm(curvature, remainder) < SquaredNorm(curvature, rightSide)))
            {
                solution.zero_();
                remainder.copy_(rightSide);
            }

            Iterate(curvature, solution, remainder, wanted, MostIterations);
        }

        return solution.MoveToOuterDisposeScope();
    }

    public void Dispose() => _factorization.Dispose();

    private static double SquaredNorm(Curvature curvature, Tensor vector) => vector.Inner(vector / curvature.Point.Dual.Noise);

    private bool Iterate(Curvature curvature, Tensor solution, Tensor remainder, double wanted, int limit)
    {
        Tensor direction = zeros_like(solution);
        double lastAlignment = double.PositiveInfinity;
        for (int iteration = 0; iteration < limit; iteration++)
        {
            using var scope = NewDisposeScope();
            long t0 = Tune.Now;
            Tensor preconditioned = _factorization.Value?.Solve(remainder) ?? remainder / curvature.Point.Dual.Noise;
            Tune.Add("precond", t0);
            double alignment = remainder.Inner(preconditioned);
            direction.mul_(alignment / lastAlignment).add_(preconditioned);
            lastAlignment = alignment;
            t0 = Tune.Now;
            Tensor product = curvature.Multiply(direction);
            Tune.Add("hv", t0);
            Tune.Note += ".";
            double length = alignment / direction.Inner(product);
            if (!(length > 0 && double.IsFinite(length)))
            {
                return false;
            }

            solution.add_(direction, length);
            remainder.add_(product, -length);
            if (SquaredNorm(curvature, remainder) <= wanted)
            {
                return true;
            }
        }

        return false;
    }
}
