using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// Solves a succession of Newton systems by conjugate gradients, preconditioned by the last factorisation made. A new
/// one is made once the iterations have cost a good part of it. Costs are counted, not timed, so runs repeat exactly.
/// </summary>
internal sealed class NewtonSystem : IDisposable
{
    private const int MostIterations = 300;
    private const double Patience = 0.7;

    private readonly Slot<CoreFactorization> _factorization = new();

    /// <summary>An x with <c>‖Hx − rightSide‖ ≤ reduction · ‖rightSide‖</c>, or the best found.</summary>
    public Tensor Solve(DualPoint point, Tensor rightSide, double reduction)
    {
        using var scope = NewDisposeScope();
        var curvature = new Curvature(point, reduction);
        var core = new HeavyCore(curvature);
        Tensor solution = zeros_like(rightSide), remainder = rightSide.clone();
        double wanted = reduction * reduction * SquaredNorm(curvature, rightSide);
        int affordable = (int)Math.Min(MostIterations, Patience * core.Work / curvature.Work);
        if (affordable < 2 || !Iterate(curvature, solution, remainder, wanted, affordable))
        {
            _factorization.Dispose();
            _factorization.Set(new(core));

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
            Tensor preconditioned = _factorization.Value?.Solve(remainder) ?? remainder / curvature.Point.Dual.Noise;
            double alignment = remainder.Inner(preconditioned);
            direction.Scale(alignment / lastAlignment).Add(preconditioned);
            lastAlignment = alignment;
            Tensor product = curvature.Multiply(direction);
            double length = alignment / direction.Inner(product);
            if (!(length > 0 && double.IsFinite(length)))
            {
                return false;
            }

            solution.Add(direction, length);
            remainder.Add(product, -length);
            if (SquaredNorm(curvature, remainder) <= wanted)
            {
                return true;
            }
        }

        return false;
    }
}
