using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// How far a pool's gradients end up from what its parabola expected, on a step along a path. The Hessian is that of an
/// earlier point, and it errs in nearly the same way from one step to the next. Allowing for that in advance often
/// spares a second step.
/// </summary>
/// <param name="size">The features in the pool.</param>
internal sealed class PathDrift(int size)
{
    private readonly double[] _drift = new double[size];
    private double[]? _expected;

    /// <summary>
    /// Learns from the gradients that the last step led to, and adds the drift to them if a path goes on.
    /// </summary>
    /// <param name="downhill">Minus the gradients. The solver must leave in this array what it expects next.</param>
    /// <param name="isNewPoint">Whether the next step is along the path.</param>
    public void Correct(double[] downhill, bool isNewPoint)
    {
        if (_expected is not null)
        {
            VectorMath.AddScaled(_drift, 1, downhill);
            VectorMath.AddScaled(_drift, -1, _expected);
        }

        VectorMath.AddScaled(downhill, isNewPoint ? 1 : 0, _drift);
        _expected = isNewPoint ? downhill : null;
    }
}
