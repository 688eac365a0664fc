namespace Mtw.Tests;

/// <summary>
/// Seeded, weighted rows on a 10 × 12 grid with few values that are not zero. Among the features are a constant, one
/// far from zero, one that is always zero and two that are equal.
/// </summary>
internal sealed class SparseProblem
{
    public const int Features = 120;

    /// <param name="rowCounts">The rows of each task.</param>
    /// <param name="shared">Whether all tasks have the first one's features and weights.</param>
    /// <param name="density">The share of values that are not zero.</param>
    public SparseProblem(int[] rowCounts, bool shared = false, double density = 0.04)
    {
        var noise = new Random(1);
        Rows =
        [
            .. rowCounts.SelectMany(
                (count, task) =>
                {
                    var random = new Random(shared ? 0 : task);
                    return Numbers.Make(count, _ =>
                    {
                        float[] x = Numbers.Make(Features, _ =>
                            random.NextDouble() < density ? (float)(1 + random.NextGaussian()) : 0
                        );
                        (x[0], x[1], x[2], x[3]) = (2, 1000 + (float)random.NextGaussian(), 0, x[4]);
                        double label =
                            1
                            + (0.5 * (x[1] - 1000))
                            + x[20..30].Sum()
                            - x[(50 + task)..(56 + task)].Sum()
                            + (0.1 * noise.NextGaussian());
                        return new ReferenceCase.Row(x, (float)label, task, 1 + random.Next(3));
                    });
                }
            ),
        ];
        Data = TrainingDataReader
            .Read(View(new(0)), new("Label", "Features", "Task", "Weight", LabelKind.Number), _ => { }, default)
            .Rows;
    }

    public ReferenceCase.Row[] Rows { get; }

    public Dataset Data { get; }

    public IDataView View(MLContext ml) => Views.Load(ml, Rows, Features);

    /// <summary>The same rows as sparse vectors, which also store one of their zeros.</summary>
    public IDataView SparseView(MLContext ml) => Views.Load(ml, Array.ConvertAll(Rows, row =>
            {
                int[] stored =
                [
                    .. Enumerable.Range(0, Features).Where(feature => row.Features[feature] != 0 || feature == 2),
                ];
                return new SparseRow(
                    new(Features, stored.Length, Array.ConvertAll(stored, feature => row.Features[feature]), stored),
                    row.Label,
                    row.Task,
                    row.Weight
                );
            }), Features);

    /// <summary>
    /// A task's design feature by feature, and its labels, as the solvers should see them: written out plainly.
    /// </summary>
    public (double[][] Columns, double[] Targets, double[] Scales) Expected(int task, bool center, bool standardize)
    {
        ReferenceCase.Row[] rows = Array.FindAll(Rows, row => row.Task == task);
        double total = rows.Sum(row => row.Weight);
        double[] Weighted(Func<ReferenceCase.Row, double> value)
        {
            double mean = center ? rows.Sum(row => row.Weight * value(row)) / total : 0;
            return Array.ConvertAll(rows, row => (value(row) - mean) * Math.Sqrt(row.Weight / total));
        }

        double[][] columns = Numbers.Make(Features, feature => Weighted(row => row.Features[feature]));
        double[] scales = Array.ConvertAll(columns, column =>
            standardize && column.Any(value => value != 0) ? 1 / Math.Sqrt(column.Sum(value => value * value)) : 1
        );
        return (
            [.. columns.Zip(scales, (column, scale) => Array.ConvertAll(column, value => value * scale))],
            Weighted(row => row.Label),
            scales
        );
    }

    public sealed record SparseRow(VBuffer<float> Features, float Label, int Task, float Weight);
}
