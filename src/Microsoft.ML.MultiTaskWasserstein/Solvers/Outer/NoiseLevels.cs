using System.Numerics.Tensors;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Outer;

/// <summary>
/// The formulas for the noise levels σ of <see cref="NoiseLevelSolver{TPenalty}"/>. Levels and norms have one entry for
/// each response.
/// </summary>
internal sealed class NoiseLevels
{
    /// <summary>The most that one extrapolation changes a noise level by.</summary>
    private const double LargestFactor = 4;

    private readonly RowLayout _rows;
    private readonly double[] _labels;

    public NoiseLevels(Problem problem, double floorFraction)
    {
        // A response whose labels are all 0 still needs a positive floor, and borrows the scale of the others.
        double largest = problem.LabelNorms.Max() > 0 ? problem.LabelNorms.Max() : 1;
        Floors = Array.ConvertAll(problem.LabelNorms, norm => floorFraction * (norm > 0 ? norm : 1e-3 * largest));
        (_rows, _labels, Initial) = (problem.Rows, problem.Labels.Download(), BestFor(problem.LabelNorms));
    }

    public double[] Floors { get; }

    /// <summary>The levels of the zero model.</summary>
    public double[] Initial { get; }

    /// <summary>The loss at fixed levels.</summary>
    public static LossTerm Apply(LossTerm loss, double[] levels) =>
        loss is SquaredLossTerm squared
            ? squared with
            {
                Noise = levels,
            }
            : throw new ArgumentException("Only the squared loss has noise levels.", nameof(loss));

    /// <summary>The concomitant loss.</summary>
    public static double Loss(double[] residualNorms, double[] levels) =>
        residualNorms.Zip(levels, (norm, level) => ((norm * norm / level) + level) / 2).Sum();

    public double[] BestFor(double[] residualNorms) => [.. Floors.Zip(residualNorms, Math.Max)];

    public double[] ResidualNorms(double[] scores)
    {
        double[] residuals = new double[scores.Length];
        TensorPrimitives.Subtract<double>(_labels, scores, residuals);
        return [.. Enumerable.Range(0, _rows.Responses).Select(response => NormOf(residuals, response))];
    }

    /// <summary>
    /// On a fixed support the Lasso's squared residual is a straight line in σ², so two rounds tell where it meets σ².
    /// The move goes at least as far as the plain update, in the same direction.
    /// </summary>
    public double[] Extrapolate(Round earlier, Round later) =>
        [
            .. BestFor(later.ResidualNorms)
                .Select(
                    (plain, response) =>
                    {
                        static double Square(double value) => value * value;
                        double level = later.Levels[response];
                        double norm = later.ResidualNorms[response];
                        double slope =
                            (Square(norm) - Square(earlier.ResidualNorms[response]))
                            / (Square(level) - Square(earlier.Levels[response]));
                        slope = double.IsNaN(slope) ? 0 : Math.Clamp(slope, 0, 0.999);
                        double meeting = Math.Sqrt(
                            Math.Max(0, Square(level) + ((Square(norm) - Square(level)) / (1 - slope)))
                        );
                        return Math.Max(
                            Floors[response],
                            Math.Clamp(
                                meeting,
                                Math.Min(plain, level / LargestFactor),
                                Math.Max(plain, level * LargestFactor)
                            )
                        );
                    }
                ),
        ];

    /// <summary>
    /// Rescales a dual point as at the optimum, where a response's part has length 1, or at most 1 if its level is at
    /// the floor.
    /// </summary>
    public double[] OnUnitBall(double[] dual, double[] levels)
    {
        double[] scaled = [.. dual];
        for (int response = 0; response < _rows.Responses; response++)
        {
            double norm = NormOf(dual, response);
            if (norm > 1 || (norm > 0 && levels[response] > Floors[response]))
            {
                Span<double> ofResponse = scaled.AsSpan(_rows.Starts[response], _rows.Counts[response]);
                TensorPrimitives.Divide<double>(ofResponse, norm, ofResponse);
            }
        }

        return scaled;
    }

    private double NormOf(double[] rowVector, int response)
    {
        double[] ofResponse = rowVector[_rows.Starts[response].._rows.Starts[response + 1]];
        return Math.Sqrt(VectorMath.Dot(ofResponse, ofResponse));
    }

    /// <summary>The levels that a round was solved at, and the lengths of the residuals that it left.</summary>
    public sealed record Round(double[] Levels, double[] ResidualNorms);
}
