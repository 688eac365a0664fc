using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Trust;

namespace Microsoft.ML.MultiTaskWasserstein.Adaptation;

/// <summary>The variances of the four ways in which a task may differ from the model that it starts from.</summary>
/// <param name="Free">Of weights in any direction, as that of the score of a typical row.</param>
/// <param name="Bias">Of the bias.</param>
/// <param name="Slope">Of a factor on the starting weights.</param>
/// <param name="Alike">Of the ways in which the known tasks differ, where 1 is as much as they do.</param>
internal readonly record struct PriorVariances(double Free, double Bias, double Slope, double Alike)
{
    public PriorVariances Times(double factor) => new(factor * Free, factor * Bias, factor * Slope, factor * Alike);
}

/// <summary>
/// A Gaussian prior on some outputs of a task, as a linear map from standard normal coordinates to the change in their
/// models. The coordinates are each output's free weights and bias, and then those of directions that move all outputs
/// together: the slope, and each known task's difference from the mean.
/// </summary>
internal sealed class TaskPrior
{
    private readonly FeatureRow[] _rows;
    private readonly RowCloud _cloud;
    private readonly LinearModel[][] _directions;

    // For each row and output in turn, its score along each direction.
    private readonly double[][] _along;

    /// <param name="rows">The task's new rows.</param>
    /// <param name="cloud">The origin and the units of the free weights.</param>
    /// <param name="slope">For each output, the slope's direction.</param>
    /// <param name="known">For each known task, its outputs.</param>
    public TaskPrior(FeatureRow[] rows, RowCloud cloud, LinearModel[] slope, LinearModel[][] known)
    {
        (_rows, _cloud, Outputs) = (rows, cloud, slope.Length);
        LinearModel[] mean = [.. slope.Select((_, output) => LinearModel.Mean(known.Select(task => task[output])))];
        double factor = 1 / Math.Sqrt(Math.Max(1, known.Length - 1));
        _directions =
        [
            slope,
            .. known.Select(task => task.Zip(mean, (own, common) => own.Plus(-1, common).Times(factor)).ToArray()),
        ];
        _along =
        [
            .. from row in rows
            from output in Enumerable.Range(0, Outputs)
            select Array.ConvertAll(_directions, direction => direction[output].Score(row)),
        ];
    }

    public int Outputs { get; }

    public int Coordinates => Shared + _directions.Length;

    public PriorVariances Variances { get; set; }

    private int Features => _cloud.Center.Length;

    /// <summary>The first coordinate that all outputs share.</summary>
    private int Shared => Outputs * (Features + 1);

    /// <summary>
    /// For a single output, the covariance of some rows' scores under each of the four variances alone, at 1.
    /// </summary>
    public double[][][] Kernels(int[] rows)
    {
        double[][] products = CloudFitter.Products(Array.ConvertAll(rows, row => _rows[row]), _cloud);
        double[][] Of(Func<double[], double[], double> product) =>
            Array.ConvertAll(rows, row => Array.ConvertAll(rows, other => product(_along[row], _along[other])));
        return
        [
            Array.ConvertAll(products, row => Array.ConvertAll(row, value => value / _cloud.Spread / _cloud.Spread)),
            Of((_, _) => 1),
            Of((left, right) => left[0] * right[0]),
            Of((left, right) => VectorMath.Dot(left, right) - (left[0] * right[0])),
        ];
    }

    /// <summary>The change in each output's model.</summary>
    public LinearModel[] Change(double[] at)
    {
        double[] shared = Scaled(at[Shared..]);
        return
        [
            .. Enumerable
                .Range(0, Outputs)
                .Select(output =>
                    _directions
                        .Zip(shared)
                        .Aggregate(OwnChange(at, output), (sum, term) => sum.Plus(term.Second, term.First[output]))
                ),
        ];
    }

    /// <summary>The change in the score of each row and output in turn.</summary>
    public double[] Scores(double[] at)
    {
        double[] shared = Scaled(at[Shared..]);
        double[] scores = Array.ConvertAll(_along, along => VectorMath.Dot(along, shared));
        for (int output = 0; output < Outputs; output++)
        {
            LinearModel own = OwnChange(at, output);
            for (int row = 0; row < _rows.Length; row++)
            {
                scores[(row * Outputs) + output] += own.Score(_rows[row]);
            }
        }

        return scores;
    }

    /// <summary>The transpose of <see cref="Scores"/>.</summary>
    public double[] Correlate(double[] values)
    {
        (double[] result, double[] shared) = (new double[Coordinates], new double[_directions.Length]);
        for (int output = 0; output < Outputs; output++)
        {
            (double[] sums, double total) = (new double[Features], 0);
            for (int row = 0, at = output; row < _rows.Length; row++, at += Outputs)
            {
                _rows[row].AddTo(sums, values[at]);
                VectorMath.AddScaled(shared, values[at], _along[at]);
                total += values[at];
            }

            int first = output * (Features + 1);
            for (int feature = 0; feature < Features; feature++)
            {
                result[first + feature] = UnitOf(feature) * (sums[feature] - (total * _cloud.Center[feature]));
            }

            result[first + Features] = Math.Sqrt(Variances.Bias) * total;
        }

        Scaled(shared).CopyTo(result, Shared);
        return result;
    }

    private double UnitOf(int feature) => Math.Sqrt(Variances.Free) / _cloud.Spread * (_cloud.Factors?[feature] ?? 1);

    private double[] Scaled(double[] shared) =>
        [.. shared.Select((value, direction) => value * Math.Sqrt(direction == 0 ? Variances.Slope : Variances.Alike))];

    private LinearModel OwnChange(double[] at, int output)
    {
        int first = output * (Features + 1);
        double[] weights = new double[Features];
        for (int feature = 0; feature < Features; feature++)
        {
            weights[feature] = UnitOf(feature) * at[first + feature];
        }

        return new(
            weights,
            (Math.Sqrt(Variances.Bias) * at[first + Features]) - VectorMath.Dot(_cloud.Center, weights)
        );
    }
}
