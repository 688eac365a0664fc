using static System.FormattableString;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// A dataset as a <see cref="Problem"/>, with the way back to the user's units. Rows are centred and scaled by
/// <c>sqrt(weight / the task's total weight)</c>, so that no solver knows of intercepts, weights or sample counts.
/// </summary>
internal sealed class PreparedProblem : IDisposable
{
    private readonly Dataset _data;
    private readonly Centering[] _centerings;
    private readonly double[] _labelMeans;

    public PreparedProblem(Dataset data, bool fitIntercept, bool standardize, bool nonNegative, ComputeContext compute)
    {
        using var scope = NewDisposeScope();
        _data = data;
        int designs = data.HasSharedDesign() ? 1 : data.Tasks.Length, features = data.FeatureCount, rows = StoredRows(data);
        Limits.CheckBytes(
            8.0 * designs * features * rows,
            Invariant($"Storing {designs} designs of {features} features, each padded to the {rows} rows of the largest,"),
            "Train on fewer rows, features or tasks.");

        _centerings = new Centering[designs];
        double work = 40.0 * features * data.Tasks.Take(designs).Sum(task => (double)task.Rows.Length);
        compute.For(designs, work, design => _centerings[design] = Centering.Learn(data, data.Tasks[design].Rows, fitIntercept, standardize));
        _labelMeans = [.. data.Tasks.Select((task, index) => fitIntercept ? CenteringOf(index).MeanOf(task.Labels) : 0)];

        int tasksPerDesign = data.Tasks.Length / designs;
        Tensor columns = zeros([designs, features, rows], ScalarType.Float64, CPU), targets = zeros([data.Tasks.Length, rows], ScalarType.Float64, CPU);
        compute.For(designs, work, design =>
        {
            using var inner = NewDisposeScope();
            Tensor ownColumns = columns.select(0, design), ownTargets = targets.narrow(0, design, tasksPerDesign);
            int count = data.Tasks[design].Rows.Length;
            if (count <= rows)
            {
                Write(design, 0, count, ownColumns, ownTargets);
            }
            else
            {
                RowCompression.Compress(count, (first, length, x, y) => Write(design, first, length, x, y), ownColumns, ownTargets, compute);
            }
        });
        Problem = new(columns.to(compute.Device), targets.to(compute.Device), nonNegative, compute);
    }

    public Problem Problem { get; }

    /// <summary>The rows that each design is stored with.</summary>
    public static int StoredRows(Dataset data) => RowCompression.RowsAfter(Math.Max(1, data.Tasks.Max(task => task.Rows.Length)), data.FeatureCount);

    /// <summary>The solver's weights, or a part of them, in the features' own units.</summary>
    public double[][] ToOriginalUnits(double[] weights)
    {
        double[][] result = new double[_data.Tasks.Length][];
        for (int task = 0; task < result.Length; task++)
        {
            result[task] = new double[_data.FeatureCount];
            System.Numerics.Tensors.TensorPrimitives.Multiply<double>(weights.AsSpan(task * _data.FeatureCount, _data.FeatureCount), CenteringOf(task).Scales, result[task]);
        }

        return result;
    }

    /// <summary>The intercepts that go with weights in the original units.</summary>
    public double[] Biases(double[][] weights) => [.. weights.Select((own, task) => _labelMeans[task] - VectorMath.Dot(own, CenteringOf(task).Means))];

    /// <summary>The features' means, averaged over the designs.</summary>
    public double[] Center() => _centerings.Length == 1
        ? _centerings[0].Means
        : [.. Enumerable.Range(0, _data.FeatureCount).Select(feature => _centerings.Average(centering => centering.Means[feature]))];

    public void Dispose() => Problem.Dispose();

    private Centering CenteringOf(int task) => _centerings[_centerings.Length == 1 ? 0 : task];

    /// <summary>Fills the first columns of [features, length] and [the design's tasks, length] from a run of rows.</summary>
    private unsafe void Write(int design, int first, int count, Tensor columns, Tensor targets)
    {
        Centering centering = _centerings[design];
        long stride = columns.size(1);
        centering.WriteColumns(_data, _data.Tasks[design].Rows, first, count, columns.Pointer(), stride);
        double* cells = targets.Pointer();
        for (int task = design, end = design + (int)targets.size(0); task < end; task++, cells += stride)
        {
            for (int row = 0; row < count; row++)
            {
                cells[row] = (_data.Tasks[task].Labels[first + row] - _labelMeans[task]) * Math.Sqrt(centering.RowShares[first + row]);
            }
        }
    }
}
