using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Adaptation;

/// <summary>Minus the log-likelihood of the new rows, at some change in their scores.</summary>
/// <param name="Value">Up to a constant.</param>
/// <param name="Gradient">In each score.</param>
/// <param name="Curvature">Multiplies a change in the scores by the Hessian.</param>
internal sealed record RowsLoss(double Value, double[] Gradient, Func<double[], double[]> Curvature);

/// <summary>
/// The most probable coordinates under a <see cref="TaskPrior"/>, by Newton's method with conjugate gradients. The work
/// grows only in proportion to the rows, and it needs no libtorch.
/// </summary>
internal static class PosteriorMode
{
    private const int MostSteps = 100;
    private const int MostProducts = 500;

    /// <summary>The Hessian is at least the identity, so half the squared gradient bounds the gap, in nats.</summary>
    private const double Tolerance = 1e-8;

    public static (LinearModel[] Change, bool Converged) Find(TaskPrior prior, Func<double[], RowsLoss> lossOf)
    {
        double[] at = new double[prior.Coordinates];
        RowsLoss loss = lossOf(prior.Scores(at));
        for (int step = 0; step < MostSteps; step++)
        {
            double[] gradient = Sum(at, 1, prior.Correlate(loss.Gradient));
            double value = loss.Value + (VectorMath.Dot(at, at) / 2);
            if (VectorMath.Dot(gradient, gradient) / 2 < Tolerance * (1 + value))
            {
                return (prior.Change(at), true);
            }

            double[] direction = Solve(gradient, vector =>
                Sum(vector, 1, prior.Correlate(loss.Curvature(prior.Scores(vector))))
            );
            for (double length = 1; length > 1e-10; length /= 2)
            {
                double[] next = Sum(at, -length, direction);
                RowsLoss there = lossOf(prior.Scores(next));
                if (there.Value + (VectorMath.Dot(next, next) / 2) <= value)
                {
                    (at, loss) = (next, there);
                    break;
                }
            }
        }

        return (prior.Change(at), false);
    }

    private static double[] Sum(double[] first, double factor, double[] second)
    {
        double[] sum = [.. first];
        VectorMath.AddScaled(sum, factor, second);
        return sum;
    }

    /// <summary>Until the residual is a tenth of the right side, which is enough for one step.</summary>
    private static double[] Solve(double[] side, Func<double[], double[]> multiply)
    {
        (double[] solution, double[] residual, double[] direction) = (new double[side.Length], [.. side], side);
        double square = VectorMath.Dot(side, side);
        double goal = square / 100;
        for (int product = 0; product < MostProducts && square > goal; product++)
        {
            double[] image = multiply(direction);
            double length = square / VectorMath.Dot(direction, image);
            VectorMath.AddScaled(solution, length, direction);
            VectorMath.AddScaled(residual, -length, image);
            double last = square;
            square = VectorMath.Dot(residual, residual);
            direction = Sum(residual, square / last, direction);
        }

        return solution;
    }
}
