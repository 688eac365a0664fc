using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.CrossValidation;

/// <summary>Rows sorted by their features, then by their labels, which puts equal rows side by side.</summary>
internal sealed class RowOrder
{
    /// <summary>
    /// If more than this fraction of the rows with repeated features disagree on their labels, the features simply take
    /// few values.
    /// </summary>
    private const double MostConflicts = 0.2;

    private readonly Dataset _data;

    // For each row: a hash of its labels, and the sum of the indices of the responses that it has labels for.
    private readonly double[] _labels;
    private readonly long[] _responses;

    public RowOrder(Dataset data)
    {
        _data = data;
        _labels = new double[data.Weights.Length];
        _responses = new long[data.Weights.Length];
        for (int response = 0; response < data.Responses; response++)
        {
            (int[] rows, float[] labels) = data.Response(response);
            for (int index = 0; index < rows.Length; index++)
            {
                bool isMissing = float.IsNaN(labels[index]);
                _labels[rows[index]] += isMissing ? 0 : labels[index] * Math.Sqrt(response + Math.PI);
                _responses[rows[index]] += isMissing ? 0 : response;
            }
        }

        int[] sorted = data.RowsByTask();
        Array.Sort(sorted, (first, second) =>
            CompareFeatures(first, second) is int order and not 0 ? order : CompareLabels(first, second)
        );
        Patterns = [.. Runs(sorted, CompareFeatures).Select(rows => Runs(rows, CompareLabels).ToArray())];
    }

    /// <summary>
    /// For each distinct row of features in a task, and each of the labels that it has, the equal rows.
    /// </summary>
    public int[][][] Patterns { get; }

    /// <summary>Whether equal features mostly come with equal labels, as those of copies do.</summary>
    /// <param name="count">How many observations some equal rows stand for.</param>
    public bool RepeatsAreCopies(Func<int[], double> count)
    {
        double conflicting = Patterns.Where(runs => runs.Length > 1).Sum(runs => runs.Sum(count));
        double agreeing = Patterns.Where(runs => runs.Length == 1 && count(runs[0]) > 1).Sum(runs => count(runs[0]));
        return conflicting <= MostConflicts * (conflicting + agreeing);
    }

    /// <summary>The dataset in which equal rows are one, with the weight of them all.</summary>
    public Dataset Merged() =>
        Patterns.Sum(runs => runs.Length) == _data.Weights.Length
            ? _data
            : _data.Merge([.. Patterns.SelectMany(runs => runs)]);

    private static IEnumerable<int[]> Runs(int[] rows, Comparison<int> compare)
    {
        for (int first = 0, end = 1; first < rows.Length; end++)
        {
            if (end == rows.Length || compare(rows[first], rows[end]) != 0)
            {
                yield return rows[first..end];
                first = end;
            }
        }
    }

    private int CompareFeatures(int first, int second) =>
        _data.Features[first].CompareValues(_data.Features[second]) is int order and not 0
            ? order
            : _responses[first].CompareTo(_responses[second]);

    private int CompareLabels(int first, int second) => _labels[first].CompareTo(_labels[second]);
}
