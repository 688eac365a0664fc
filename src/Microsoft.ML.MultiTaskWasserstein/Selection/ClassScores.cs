using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// A classifier's scores on labelled rows, as the probabilities <c>softmax(scale · scores)</c>. A score for yes or no
/// stands against a 0. One positive scale is all that a handful of rows can support, and it never changes the predicted
/// class.
/// </summary>
internal sealed class ClassScores
{
    private const double SmallestScale = 0.05;
    private const double LargestScale = 500;

    private readonly bool _isBoolean;
    private readonly int _outcomes;

    // For each example: its row, its share of all weight, and the score that its label expects.
    private readonly List<(int Row, double Share, double Expected)> _examples = [];

    // The scores of each example's outcomes in turn, less the largest of them.
    private readonly double[] _scores;

    /// <param name="labels">Whether the tasks are classes or Boolean.</param>
    /// <param name="parts">Rows with labels of 0 and 1, and their scores task by task.</param>
    public ClassScores(LabelKind labels, (Dataset Rows, double[][] Scores)[] parts)
    {
        _isBoolean = labels == LabelKind.Boolean;
        int tasks = parts[0].Rows.Tasks.Length;
        _outcomes = _isBoolean ? 2 : parts[0].Rows.Outputs;
        var examples = (
            from part in parts
            from task in Enumerable.Range(0, tasks)
            from index in Enumerable.Range(0, part.Scores[task].Length)
            select (part.Rows, part.Scores, Task: task, Index: index, Row: part.Rows.Tasks[task].Rows[index])
        ).ToArray();
        double total = examples.Sum(example => example.Rows.Weights[example.Row]);

        // As in Platt's method, a sliver of each row's belief goes to the other outcomes. Otherwise a few rows that
        // are all classified rightly would ask for infinite confidence.
        double doubt = 1.0 / (examples.Length + 2);
        (double[] seen, double[] recalled) = (new double[_outcomes], new double[_outcomes]);
        _scores = new double[examples.Length * _outcomes];
        foreach ((Dataset rows, double[][] scores, int task, int index, int row) in examples)
        {
            Span<double> own = _scores.AsSpan(_examples.Count * _outcomes, _outcomes);
            int truth = 0;
            for (int outcome = _isBoolean ? 1 : 0; outcome < _outcomes; outcome++)
            {
                int output = _isBoolean ? 0 : outcome;
                own[outcome] = scores[(output * tasks) + task][index];
                truth = rows.Tasks[task].Labels[output][index] > 0 ? outcome : truth;
            }

            TensorPrimitives.Subtract<double>(own, TensorPrimitives.Max<double>(own), own);
            seen[truth] += rows.Weights[row];
            recalled[truth] += own[truth] == 0 ? rows.Weights[row] : 0;
            double others = own.ToArray().Sum() - own[truth];
            _examples.Add(
                (row, rows.Weights[row] / total, ((1 - doubt) * own[truth]) + (doubt / (_outcomes - 1) * others))
            );
        }

        double accuracy = recalled.Sum() / total;
        HidesAClass = seen.Zip(recalled).Any(own => own.Second < own.First * accuracy * 2 / 3);
    }

    /// <summary>Whether some class is recognised far less often than the rows as a whole.</summary>
    public bool HidesAClass { get; }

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
            Visit(scale, (example, _, mean, square) =>
            {
                slope += _examples[example].Share * (mean - _examples[example].Expected);
                curvature += _examples[example].Share * (square - (mean * mean));
            });
            (low, high, last) = slope < 0 ? (scale, high, scale) : (low, scale, scale);
            scale =
                scale - (slope / curvature) is var next && next >= low && next <= high ? next : Math.Sqrt(low * high);
        }

        return scale;
    }

    /// <summary>Gives each example's row and its term of the mean log-loss.</summary>
    public void VisitLosses(double scale, Action<int, double> visit) =>
        Visit(scale, (example, sum, _, _) =>
            visit(
                _examples[example].Row,
                _examples[example].Share * (Math.Log(sum) - (scale * _examples[example].Expected))
            )
        );

    /// <summary>The probability of each class, or of yes, from other scores of the same kind.</summary>
    public double[][] Probabilities(double[][] scores, double scale)
    {
        if (_isBoolean)
        {
            return Array.ConvertAll(scores, own => Array.ConvertAll(own, score => 1 / (1 + Math.Exp(-scale * score))));
        }

        int tasks = scores.Length / _outcomes;
        double LogSum(int task, int index)
        {
            double[] own =
            [
                .. Enumerable.Range(0, _outcomes).Select(output => scale * scores[(output * tasks) + task][index]),
            ];
            double top = own.Max();
            return top + Math.Log(own.Sum(score => Math.Exp(score - top)));
        }

        double[][] logSums =
        [
            .. scores.Take(tasks).Select((own, task) => own.Select((_, index) => LogSum(task, index)).ToArray()),
        ];
        return
        [
            .. scores.Select(
                (own, response) =>
                    own.Zip(logSums[response % tasks], (score, logSum) => Math.Exp((scale * score) - logSum)).ToArray()
            ),
        ];
    }

    /// <summary>
    /// Gives each example's index, the sum of its odds, and the mean score and mean squared score under them.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Visit(double scale, Action<int, double, double, double> visit)
    {
        for (int example = 0; example < _examples.Count; example++)
        {
            double sum = 0;
            double first = 0;
            double second = 0;
            foreach (double score in _scores.AsSpan(example * _outcomes, _outcomes))
            {
                double odds = Math.Exp(scale * score);
                (sum, first, second) = (sum + odds, first + (odds * score), second + (odds * score * score));
            }

            visit(example, sum, first / sum, second / sum);
        }
    }
}
