using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace Microsoft.ML.MultiTaskWasserstein.CrossValidation;

/// <summary>
/// A classifier's scores on labelled rows, as the probabilities <c>softmax(scale · scores)</c>. A score for yes or no
/// stands against a 0. One positive scale is all that a handful of rows can support, and it never changes the predicted
/// class.
/// </summary>
internal sealed class ClassScores
{
    private const double SmallestScale = 0.05;
    private const double LargestScale = 500;

    private readonly int _outputs;
    private readonly int _outcomes;

    // The scores of each row's outcomes in turn, less the largest of them.
    private readonly double[] _scores;

    // For each row: its fraction of all weight, and the score that its label expects.
    private readonly double[] _shares;
    private readonly double[] _expected;

    /// <param name="rows">Rows with labels of 0 and 1. A single output is yes or no.</param>
    /// <param name="scores">Their scores.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ClassScores(ScoredRows rows, float[] scores)
    {
        _outputs = rows.Outputs;
        _outcomes = Math.Max(2, _outputs);
        double total = rows.Rows.Sum(row => row.Weight);
        _shares = Array.ConvertAll(rows.Rows, row => row.Weight / total);
        _expected = new double[_shares.Length];
        _scores = new double[_shares.Length * _outcomes];

        // As in Platt's method, each label is smoothed a little towards the other outcomes. Otherwise a few rows that
        // are all classified rightly would ask for an infinite scale.
        double doubt = 1.0 / (_shares.Length + 2);
        for (int row = 0; row < _shares.Length; row++)
        {
            Span<double> ofRow = _scores.AsSpan(row * _outcomes, _outcomes);
            int truth = 0;
            for (int output = 0, outcome = _outcomes - _outputs; output < _outputs; output++, outcome++)
            {
                ofRow[outcome] = scores[(row * _outputs) + output];
                truth = rows.Labels[(row * _outputs) + output] > 0 ? outcome : truth;
            }

            TensorPrimitives.Subtract<double>(ofRow, TensorPrimitives.Max<double>(ofRow), ofRow);
            double others = 0;
            for (int outcome = 0; outcome < _outcomes; outcome++)
            {
                others += outcome == truth ? 0 : ofRow[outcome];
            }

            _expected[row] = ((1 - doubt) * ofRow[truth]) + (doubt / (_outcomes - 1) * others);
        }
    }

    /// <summary>
    /// The scale of least log-loss. The loss is convex in it, so Newton's method is kept within a shrinking bracket.
    /// </summary>
    public double BestScale()
    {
        double low = SmallestScale;
        double high = LargestScale;
        double scale = 3;
        for (double last = 0; Math.Abs(scale - last) > 1e-7 * scale;)
        {
            double slope = 0;
            double curvature = 0;
            for (int row = 0; row < _shares.Length; row++)
            {
                (_, double mean, double square) = Moments(row, scale);
                slope += _shares[row] * (mean - _expected[row]);
                curvature += _shares[row] * (square - (mean * mean));
            }

            last = scale;
            (low, high) = slope < 0 ? (scale, high) : (low, scale);
            scale =
                scale - (slope / curvature) is var next && next >= low && next <= high ? next : Math.Sqrt(low * high);
        }

        return scale;
    }

    /// <summary>A row's term of the mean log-loss.</summary>
    public double LossOf(int row, double scale) =>
        _shares[row] * (Math.Log(Moments(row, scale).Sum) - (scale * _expected[row]));

    /// <summary>The probability of each class, or of yes, in the order of the scores.</summary>
    public float[] Probabilities(double scale)
    {
        float[] probabilities = new float[_shares.Length * _outputs];
        for (int row = 0; row < _shares.Length; row++)
        {
            double sum = Moments(row, scale).Sum;
            for (int output = 0; output < _outputs; output++)
            {
                double score = _scores[((row + 1) * _outcomes) - _outputs + output];
                probabilities[(row * _outputs) + output] = (float)(Math.Exp(scale * score) / sum);
            }
        }

        return probabilities;
    }

    /// <summary>The sum of a row's odds, and its mean score and mean squared score under them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (double Sum, double Mean, double Square) Moments(int row, double scale)
    {
        double sum = 0;
        double first = 0;
        double second = 0;
        foreach (double score in _scores.AsSpan(row * _outcomes, _outcomes))
        {
            double odds = Math.Exp(scale * score);
            sum += odds;
            first += odds * score;
            second += odds * score * score;
        }

        return (sum, first / sum, second / sum);
    }
}
