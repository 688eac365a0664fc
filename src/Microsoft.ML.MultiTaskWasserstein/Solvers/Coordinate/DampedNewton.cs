using Microsoft.ML.MultiTaskWasserstein.Compute;
using static Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate.SupportSystem;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// Newton's steps on the support. Coordinate descent finds that support quickly, but crawls among correlated columns,
/// and under a log-loss sees only a bound on the curvature. Each step solves by conjugate gradients, holds all weights
/// that would cross zero at zero, and solves again for the rest. A damping term shortens the steps after one has
/// failed, as in Levenberg's method.
/// </summary>
internal sealed class DampedNewton
{
    private const int MostSolves = 4;
    private const int MostIterations = 25;
    private const double Reduction = 0.02;

    private double _damping = 1e-4;

    /// <summary>New weights for each part.</summary>
    /// <param name="system">The support.</param>
    /// <param name="control">Hears the work.</param>
    /// <param name="factorizing">The <see cref="WorkCosts"/> of one solve, without its iterations.</param>
    /// <param name="multiplying">Those of one iteration.</param>
    public Tensor[] Step(SupportSystem system, SolveControl control, double factorizing, double multiplying)
    {
        Tensor isFree = system.Scales.sign();
        Tensor change = zeros_like(isFree);
        Tensor weights = system.Weights;
        for (int count = 0; count < MostSolves; count++)
        {
            control.Spend(count == 0 ? 0 : factorizing);
            Func<Tensor, Tensor> precondition = system.Factorize(_damping, isFree);
            Tensor Multiply(Tensor direction)
            {
                control.Spend(multiplying);
                return system.Multiply(direction).AddInPlace(direction, _damping).mul_(isFree);
            }

            Tensor rightSide = count == 0 ? system.Downhill : (system.Downhill * isFree).sub_(Multiply(change));
            var method = new ConjugateGradients(system.Objective.Problem.Compute, Multiply, precondition);
            change.AddInPlace(method.Solve(rightSide, MostIterations, Reduction));

            weights = system.Weights.PlusProduct(change, system.Scales).mul_(isFree);
            Tensor crossed = Crossings(system, weights);
            weights.FillWhere(crossed, 0);
            if (crossed.MaxCountPerRow() == 0)
            {
                break;
            }

            isFree.FillWhere(crossed, 0);
            change = (weights - system.Weights).div_(system.Scales).nan_to_num(0, 0, 0);
        }

        return system.ToParts(weights);
    }

    /// <summary>Notes how often the last step had to be halved before it helped.</summary>
    public void Record(int halvings) =>
        _damping = Math.Clamp(_damping * (halvings == 0 ? 0.1 : Math.Pow(4, halvings)), LeastDamping, 1);

    /// <summary>The weights that have changed sign, and those of the groups that have passed through zero.</summary>
    private static Tensor Crossings(SupportSystem system, Tensor weights)
    {
        Tensor crossed = (weights * system.Signs).IsBelow(0);
        if (system.Groups?.Norms.size(1) is long count)
        {
            Head(crossed, count)
                .logical_or_((Head(weights, count) * Head(system.Weights, count)).sum(0, keepdim: true).IsBelow(0));
        }

        return crossed;
    }
}
