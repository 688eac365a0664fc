using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;

namespace Microsoft.ML.MultiTaskWasserstein.Preprocessing;

/// <summary>The rows of one task.</summary>
/// <param name="Rows">Indices into the dataset's features.</param>
/// <param name="Labels">For each output, the label of each of those rows, or NaN if it is missing.</param>
internal sealed record TaskRows(int[] Rows, float[][] Labels);

/// <summary>
/// The usable rows as plain data. A fold is the same dataset with a weight of 0 on the rows that it holds out, so it
/// copies no features.
/// </summary>
/// <param name="FeatureCount">The length of a row.</param>
/// <param name="Features">Of each row. They are finite.</param>
/// <param name="Weights">One example weight for each row.</param>
/// <param name="Tasks">The rows and labels of each task.</param>
/// <param name="HasTaskColumn">If not, there is one task, and its outputs are <see cref="Peers"/>.</param>
internal sealed record Dataset(
    int FeatureCount,
    FeatureRow[] Features,
    double[] Weights,
    TaskRows[] Tasks,
    bool HasTaskColumn
)
{
    public int Outputs => Tasks[0].Labels.Length;

    /// <summary>Tasks times outputs. They are numbered as in <see cref="RowLayout"/>.</summary>
    public int Responses => Tasks.Length * Outputs;

    /// <inheritdoc cref="Problem.Peers"/>
    public int Peers => HasTaskColumn ? Tasks.Length : Outputs;

    /// <summary>The rows of the first task, then those of the second, and so on.</summary>
    public int[] RowsByTask() => [.. Tasks.SelectMany(task => task.Rows)];

    /// <summary>The rows of a response's task, and its labels on them.</summary>
    public (int[] Rows, float[] Labels) Response(int response) =>
        (Tasks[response % Tasks.Length].Rows, Tasks[response % Tasks.Length].Labels[response / Tasks.Length]);

    /// <summary>The weight of each of a response's rows, which is 0 where its label is missing.</summary>
    public double[] WeightsOf(int response)
    {
        (int[] rows, float[] labels) = Response(response);
        double[] weights = new double[rows.Length];
        for (int index = 0; index < rows.Length; index++)
        {
            weights[index] = float.IsNaN(labels[index]) ? 0 : Weights[rows[index]];
        }

        return weights;
    }

    /// <summary>The same rows, with a weight of 0 on those that fail a test.</summary>
    public Dataset Keeping(Func<int, bool> keepRow) =>
        this with
        {
            Weights = [.. Weights.Select((weight, row) => keepRow(row) ? weight : 0)],
        };

    /// <summary>The dataset whose tasks no longer list the rows of weight 0.</summary>
    public Dataset Compacted()
    {
        TaskRows Compact(TaskRows task)
        {
            int[] kept = [.. Enumerable.Range(0, task.Rows.Length).Where(index => Weights[task.Rows[index]] > 0)];
            T[] Pick<T>(T[] values) => Array.ConvertAll(kept, index => values[index]);
            return kept.Length == task.Rows.Length ? task : new(Pick(task.Rows), Array.ConvertAll(task.Labels, Pick));
        }

        return this with
        {
            Tasks = Array.ConvertAll(Tasks, Compact),
        };
    }

    /// <summary>
    /// One of the <see cref="Peers"/> as a dataset of its own, without the rows that lack one of its labels. An output
    /// that it has no label for at all is 0 throughout.
    /// </summary>
    public Dataset Alone(int peer)
    {
        int[] rows = Response(peer).Rows;
        float[][] outputs =
        [
            .. Enumerable
                .Range(0, Responses / Peers)
                .Select(output => Response((output * Peers) + peer).Labels)
                .Select(labels => Array.TrueForAll(labels, float.IsNaN) ? new float[labels.Length] : labels),
        ];
        int[] kept =
        [
            .. Enumerable.Range(0, rows.Length).Where(row => outputs.All(labels => !float.IsNaN(labels[row]))),
        ];
        T[] Pick<T>(T[] values) => Array.ConvertAll(kept, index => values[index]);
        return this with { Tasks = [new(Pick(rows), Array.ConvertAll(outputs, Pick))] };
    }

    /// <summary>The first row of each set of equal ones, with the weight of them all.</summary>
    public Dataset Merge(int[][] copies)
    {
        double[] weights = new double[Weights.Length];
        Array.ForEach(copies, rows => weights[rows[0]] = rows.Sum(row => Weights[row]));
        return (this with { Weights = weights }).Compacted();
    }

    /// <summary>The scores of all outputs for each of the <see cref="RowsByTask"/> in turn.</summary>
    public float[] Score(double[][] weights, double[] biases)
    {
        float[] scores = new float[Outputs * Tasks.Sum(task => task.Rows.Length)];
        int[]?[] supports = Array.ConvertAll(weights, row => VectorMath.SparseSupport(row, ratio: 8));
        int next = 0;
        for (int task = 0; task < Tasks.Length; task++)
        {
            foreach (int row in Tasks[task].Rows)
            {
                for (int response = task; response < weights.Length; response += Tasks.Length)
                {
                    scores[next++] = (float)(
                        biases[response] + Features[row].Dot(weights[response], supports[response])
                    );
                }
            }
        }

        return scores;
    }

    /// <summary>A dataset whose rows are these pieces of the present rows, each with a weight of its own.</summary>
    public Dataset Split((int Row, double Weight)[] pieces)
    {
        ILookup<int, int> ofRow = Enumerable.Range(0, pieces.Length).ToLookup(piece => pieces[piece].Row);
        TaskRows SplitTask(TaskRows task)
        {
            int[] places = [.. task.Rows.SelectMany((row, place) => ofRow[row].Select(_ => place))];
            return new(
                [.. task.Rows.SelectMany(row => ofRow[row])],
                Array.ConvertAll(task.Labels, labels => Array.ConvertAll(places, place => labels[place]))
            );
        }

        return this with
        {
            Features = Array.ConvertAll(pieces, piece => Features[piece.Row]),
            Weights = Array.ConvertAll(pieces, piece => piece.Weight),
            Tasks = Array.ConvertAll(Tasks, SplitTask),
        };
    }

    /// <summary>Whether rows that came from elsewhere are as the reader would have made them.</summary>
    public bool IsWellFormed() =>
        FeatureCount is > 0 and <= Limits.Features
        && (long)Tasks.Length * Outputs is > 0 and <= Limits.Tasks
        && (long)Responses * FeatureCount <= Limits.Weights
        && (HasTaskColumn || Tasks.Length == 1)
        && Weights.Length == Features.Length
        && Features.All(row => row.IsWellFormed(FeatureCount))
        && Tasks.All(task =>
            task.Rows.Length > 0
            && task.Labels.Length == Outputs
            && task.Labels.All(labels => labels.Length == task.Rows.Length && !labels.Any(float.IsInfinity))
            && task.Rows.All(row => (uint)row < Weights.Length && Weights[row] > 0 && double.IsFinite(Weights[row]))
        );

    /// <summary>For each response, the sum of the example weights of its labelled rows.</summary>
    public double[] TotalWeights() => [.. Enumerable.Range(0, Responses).Select(response => WeightsOf(response).Sum())];

    public bool HasMissingLabels() => Tasks.Any(task => task.Labels.Any(labels => !VectorMath.AllFinite(labels)));

    /// <summary>The number of distinct matrices of features: 1 if all tasks have equal rows and weights.</summary>
    public int CountMatrices()
    {
        int[] first = Tasks[0].Rows;
        bool Same(int a, int b) => a == b || (Weights[a] == Weights[b] && Features[a].CompareValues(Features[b]) == 0);
        return Tasks
            .Skip(1)
            .All(task => task.Rows.Length == first.Length && task.Rows.Zip(first, Same).All(same => same))
            ? 1
            : Tasks.Length;
    }
}
