using static TorchSharp.torch;

namespace Mtw.Tests;

/// <summary>Every operation of every kind of design, against plain sums over the rows.</summary>
public class DesignTests
{
    public static TheoryData<string, bool, bool, bool> Kinds
    {
        get
        {
            var kinds = new TheoryData<string, bool, bool, bool>();
            foreach (string rows in (string[])["shared", "even", "ragged"])
            {
                for (int choice = 0; choice < 8; choice++)
                {
                    kinds.Add(rows, (choice & 1) > 0, (choice & 2) > 0, (choice & 4) > 0);
                }
            }

            return kinds;
        }
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void EveryOperationIsThatOfThePlainMatrices(string rows, bool sparse, bool standardize, bool tensorPath)
    {
        using var scope = NewDisposeScope();
        int[] counts = rows == "ragged" ? [9, 90, 1, 60] : [40, 40, 40, 40];
        var source = new SparseProblem(counts, rows == "shared", sparse ? 0.04 : 0.6);
        using var prepared = ProblemBuilder.Build(
            source.Data,
            new(standardize, standardize, false),
            ComputeContext.On(CPU, 1, tensorPath)
        );
        IDesign design = prepared.Design;
        Assert.IsType(
            sparse ? typeof(WeightedDesign)
                : typeof(DenseDesign),
            design
        );
        Assert.Equal(
            (rows == "shared" ? 1 : 4, counts.Sum()),
            (design.Matrices, prepared.Labels.NumberOfElements)
        );

        var expected = Numbers.Make(counts.Length, task => source.Expected(task, standardize, standardize));
        Close.Relative(expected.SelectMany(task => task.Targets), prepared.Labels.Download(), 1e-12);
        Check(design, [.. expected.Select(task => task.Columns)]);
        Close.Relative(
            expected.SelectMany(task => task.Columns.Select(column => Dot(column, column))),
            prepared.SquaredNorms.Download(),
            1e-11
        );

        int[] common = [1, 20, 2, 77];
        int[] own = [.. Enumerable.Range(0, counts.Length).SelectMany(task => new[] { 50 + task, 1, 119 - task })];
        ComputeContext compute = design.Rows.Compute;
        Check(
            design.Select(compute.UploadIndices(common).view(1, -1)),
            [.. expected.Select(task => Array.ConvertAll(common, feature => task.Columns[feature]))]
        );
        Check(
            design.Select(compute.UploadIndices(own).view(-1, 3)),
            [
                .. expected.Zip(own.Chunk(3), (task, features) =>
                    Array.ConvertAll(features, feature => task.Columns[feature])
                ),
            ]
        );
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void AViewWithOutputsMissingLabelsAndHeldOutRowsIsThatOfThePlainMatrices(
        string rows,
        bool sparse,
        bool standardize,
        bool tensorPath
    )
    {
        using var scope = NewDisposeScope();
        int[] counts = rows == "ragged" ? [6, 40, 12] : [16, 16, 16];
        Dataset single = new SparseProblem(counts, rows == "shared", sparse ? 0.04 : 0.6).Data;
        foreach (bool hasGaps in (bool[])[false, true])
        {
            float[] Second(float[] labels) =>
                [.. labels.Select((label, row) => hasGaps && row % 4 == 1 ? float.NaN : -label)];
            Dataset all = single with
            {
                Tasks = Array.ConvertAll(single.Tasks, task =>
                    task with
                    {
                        Labels = [task.Labels[0], Second(task.Labels[0])],
                    }
                ),
            };
            Dataset fold = all.Keeping(row => row % 7 != 0);
            using var store = new DesignStore(all, ComputeContext.On(CPU, 1, tensorPath), largestCopiedBytes: 0);
            var preparation = new Preparation(standardize, standardize, false);
            using var view = ProblemBuilder.Build(
                fold,
                preparation,
                ComputeContext.On(CPU, 1, tensorPath),
                store: store
            );
            bool IsUsed(int response, int row) => fold.WeightsOf(response)[row] > 0;

            // Each response alone, on a copy of its own rows, with zeros put back where the others were.
            double[][][] plain = Numbers.Make(all.Responses, response =>
            {
                using var alone = ProblemBuilder.Build(
                    (fold with { Tasks = [new(fold.Response(response).Rows, [fold.Response(response).Labels])] }).Alone(
                        0
                    ),
                    preparation,
                    ComputeContext.On(CPU, 1)
                );
                return alone
                    .Design.Stacked()
                    .Download()
                    .Chunk(alone.Rows.Total)
                    .Select(column =>
                    {
                        int next = 0;
                        return Numbers.Make(counts[response % 3], row => IsUsed(response, row) ? column[next++] : 0);
                    })
                    .ToArray();
            });
            IDesign design = view.Design;
            Assert.Equal(hasGaps ? 6 : 3, design.Matrices);
            // A view subtracts its means after each product, so it loses the digits of a mean that is far above the
            // deviation of a fold's two rows. Standardising then brings that rounding up to size.
            Check(design, plain, IsUsed, tolerance: standardize ? 1e-8 : 1e-11);
            Check(
                design.Select(
                    design.Rows.Compute.UploadIndices(Numbers.Make(12, at => at % 2 == 0 ? 20 + at : 1)).view(6, 2)
                ),
                [.. plain.Select((columns, response) => new[] { columns[20 + (2 * response)], columns[1] })],
                IsUsed
            );
        }
    }

    [Fact]
    public void StorageFollowsTheValuesAndNotTheLargestTask()
    {
        int[] counts = [200, .. Enumerable.Repeat(3, 50)];
        Assert.Equal(
            8.0 * SparseProblem.Features * counts.Sum(),
            new DesignPlan(new SparseProblem(counts, density: 0.6).Data, new(true, false, false)).Bytes
        );

        var sparse = new SparseProblem(counts);
        int values = sparse.Rows.Sum(row => row.Features.Count(value => value != 0));
        Assert.Equal(8L * values, sparse.Data.Features.Sum(row => row.Bytes));
        Assert.Equal(12.0 * values, new DesignPlan(sparse.Data, new(true, false, false)).Bytes);

        using var layout = new RowLayout(
            [100_000, 70_000, 900, .. Enumerable.Repeat(10, 1000), 1],
            outputs: 1,
            ComputeContext.On(CPU, 1)
        );
        Assert.InRange(
            layout.Batches.Sum(batch => batch.Responses.Length * batch.Rows),
            layout.Total,
            2 * layout.Total
        );
    }

    private static double Dot(IEnumerable<double> left, IEnumerable<double> right) =>
        left.Zip(right, (a, b) => a * b).Sum();

    /// <param name="design">The design.</param>
    /// <param name="plain">By task, feature and row.</param>
    /// <param name="isUsed">Whether a response's row has any weight; null if all have.</param>
    /// <param name="tolerance">Relative to the largest value.</param>
    private static void Check(
        IDesign design,
        double[][][] plain,
        Func<int, int, bool>? isUsed = null,
        double tolerance = 1e-11
    )
    {
        var random = new Random(0);
        (RowLayout layout, int features) = (design.Rows, design.Features);
        double[][] values = Numbers.Make(layout.Responses, task =>
            Numbers.Make(layout.Counts[task], row => isUsed?.Invoke(task, row) == false ? 0 : random.NextDouble())
        );
        double[][] weights = Array.ConvertAll(plain, _ => Numbers.Make(features, _ => random.NextGaussian()));
        Tensor Values() => layout.Compute.Upload([.. values.SelectMany(own => own)], layout.Shape);
        IEnumerable<double> Each(Func<int, IEnumerable<double>> ofTask) =>
            Enumerable.Range(0, layout.Responses).SelectMany(ofTask);
        double[] Scores(int task) =>
            Numbers.Make(layout.Counts[task], row => Dot(plain[task].Select(column => column[row]), weights[task]));
        void Same(IEnumerable<double> expected, Tensor actual) =>
            Close.Relative(expected, actual.Download(), tolerance);

        Same(Each(task => plain[task].Select(column => Dot(column, values[task]))), design.Correlate(Values()));
        Same(
            Each(Scores),
            design.Predict(layout.Compute.Upload([.. weights.SelectMany(own => own)], layout.Responses, features))
        );
        Same(
            Each(task =>
                from a in plain[task]
                from b in plain[task]
                select Dot(a, b.Zip(values[task], (x, w) => x * w))
            ),
            design.Gram(Values())
        );
        Same(design.Gram(Values()).From(1, 1).Download(), design.Gram(Values(), first: 1));
        Same(
            Enumerable
                .Range(0, features)
                .SelectMany(feature => plain.Take(design.Matrices).SelectMany(own => own[feature])),
            design.Stacked()
        );
        foreach (TaskBatch batch in layout.Batches)
        {
            Tensor columns = design.Columns(layout.Compute.UploadIndices([1, 0]).expand(layout.Responses, -1), batch);
            Same(
                batch.Responses.SelectMany(task =>
                    plain[task]
                        [..2]
                        .Reverse()
                        .SelectMany(column => column.Concat(new double[batch.Rows - column.Length]))
                ),
                columns
            );
        }

        if (layout.Compute.UseCpuLoops)
        {
            Tensor moved = Values();
            double[] correlations = new double[layout.Responses];
            using (IColumnCursor cursor = design.OpenCursor(moved))
            {
                for (int feature = 0; feature < features; feature++)
                {
                    cursor.Add(feature, Array.ConvertAll(weights, own => own[feature]));
                }

                cursor.Correlate(1, correlations);
            }

            double[] Sum(int task) => [.. Scores(task).Zip(values[task], (score, value) => score + value)];
            Same(Each(Sum), moved);
            Close.Relative(Each(task => [Dot(plain[task][1], Sum(task))]), correlations, 1e-10);
        }
    }
}
