using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Datasets;

/// <summary>
/// Makes a dense design and its labels. The rows must be copied anyway, from single to double precision and from rows
/// to columns, so they are centred, scaled and weighted on the way.
/// </summary>
internal static unsafe class DenseDesignBuilder
{
    /// <summary>
    /// Features are written in bands this narrow, so that the cache lines being filled stay in the cache.
    /// </summary>
    private const int Band = 128;

    public static (IDesign Design, Tensor Targets) Build(WeightedRows source, RowLayout layout)
    {
        ComputeContext compute = layout.Compute;
        int matrices = source.Centerings.Length;
        int features = source.Data.FeatureCount;
        int tasksPerMatrix = layout.Tasks / matrices;
        Tensor columns = LargePages.Zeros(
            layout.IsEven ? [matrices, features, layout.Counts[0]] : [features, layout.Total]
        );
        Tensor targets = zeros([layout.Total], ScalarType.Float64, CPU);
        double* allColumns = columns.Pointer();
        double* allTargets = targets.Pointer();
        compute.For(matrices, source.Work, matrix =>
        {
            using var scope = NewDisposeScope();
            (int start, int stored, int given) = (
                layout.Starts[matrix],
                layout.Counts[matrix],
                source.Data.Tasks[matrix].Rows.Length
            );
            void Write(int first, int count, double* x, long featureStride, double* y, long taskStride)
            {
                WriteColumns(source, matrix, first, count, x, featureStride);
                for (int task = 0; task < tasksPerMatrix; task++)
                {
                    source.WriteLabels(matrix + task, first, new(y + (task * taskStride), count));
                }
            }

            if (given <= stored)
            {
                Write(
                    0,
                    given,
                    allColumns + (layout.IsEven ? (long)start * features : start),
                    layout.IsEven ? stored : layout.Total,
                    allTargets + start,
                    stored
                );
                return;
            }

            RowCompression.Compress(
                given,
                (first, count, x, y) => Write(first, count, x.Pointer(), count, y.Pointer(), count),
                layout.IsEven ? columns.select(0, matrix) : columns.narrow(1, start, stored),
                targets.narrow(0, start, (long)tasksPerMatrix * stored).view(tasksPerMatrix, stored),
                compute
            );
        });

        columns = columns.to(compute.Device);
        return (
            layout.IsEven ? new DenseDesign(columns, layout) : new RaggedDesign(columns, layout),
            targets.view(layout.Shape).to(compute.Device)
        );
    }

    /// <summary>
    /// Writes a run of a matrix's rows feature by feature, with <paramref name="stride"/> between features.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void WriteColumns(
        WeightedRows source,
        int matrix,
        int first,
        int count,
        double* columns,
        long stride
    )
    {
        (Dataset data, Centering centering) = (source.Data, source.Centerings[matrix]);
        int[] rows = data.Tasks[matrix].Rows;
        double[] roots = Array.ConvertAll(centering.RowShares[first..(first + count)], Math.Sqrt);
        float[] scratch = new float[Band];
        for (int left = 0; left < data.FeatureCount; left += Band)
        {
            fixed (
                double* means = &centering.Means[left],
                    scales = &centering.Scales[left]
            )
            {
                for (int row = 0; row < count; row++)
                {
                    ReadOnlySpan<float> values = data.Features[rows[first + row]]
                        .Slice(left, scratch.AsSpan(0, Math.Min(Band, data.FeatureCount - left)));
                    double root = roots[row];
                    double* cell = columns + (left * stride) + row;
                    for (int feature = 0; feature < values.Length; feature++, cell += stride)
                    {
                        *cell = (values[feature] - means[feature]) * scales[feature] * root;
                    }
                }
            }
        }
    }
}
