using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Preprocessing;

/// <summary>
/// Makes a dense design. Rows that are copied, from single to double precision and from rows to columns, are centred,
/// scaled and weighted on the way.
/// </summary>
internal static unsafe class DenseDesignBuilder
{
    /// <summary>
    /// Features are written in bands this narrow, so that the cache lines being filled stay in the cache.
    /// </summary>
    private const int Band = 128;

    /// <param name="normalization">Their means and scales.</param>
    /// <param name="plan">Says which of them are compressed.</param>
    /// <param name="layout">The stored rows.</param>
    /// <param name="roots">For each matrix, the square roots of its rows' weights. Compression replaces them.</param>
    /// <param name="labels">For each response, its labels. Compression replaces them too.</param>
    /// <param name="moments">Those of the rows that are compressed.</param>
    public static IStorage Build(
        Dataset data,
        Normalization normalization,
        DesignPlan plan,
        RowLayout layout,
        double[][] roots,
        double[][] labels,
        MomentStore moments
    )
    {
        ComputeContext compute = layout.Compute;
        int matrices = normalization.Centerings.Length;
        int features = data.FeatureCount;
        if (plan.IsReadInPlace(data, layout))
        {
            SingleMatrix InPlace(Centering centering, int matrix) =>
                new(
                    Array.ConvertAll(data.Tasks[matrix].Rows, row => data.Features[row].Values),
                    roots[matrix],
                    centering.Means,
                    centering.Scales
                );
            return new SingleDesign([.. normalization.Centerings.Select(InPlace)], features, layout);
        }

        long[] shape = [features, layout.Starts[matrices]];
        Tensor columns = zeros(shape, ScalarType.Float64, CPU);
        double* memory = columns.Pointer();
        compute.For(matrices, normalization.Work, matrix =>
        {
            using var scope = NewDisposeScope();
            int start = layout.Starts[matrix];
            int stored = layout.Counts[matrix];
            int[] all = [.. Enumerable.Range(0, roots[matrix].Length)];
            double* first = memory + start;
            if (all.Length <= stored)
            {
                WriteColumns(data, normalization.Centerings[matrix], matrix, all, first, shape[^1]);
                return;
            }

            // The compressed rows come first, and then those that lack a label, as they are.
            int[] incomplete = plan.IncompleteRows[matrix];
            int[] complete = incomplete.Length == 0 ? all : [.. all.Except(incomplete)];
            int[] responses =
            [
                .. Enumerable.Range(0, labels.Length / matrices).Select(index => matrix + (index * matrices)),
            ];
            double[][] vectors = [roots[matrix], .. responses.Select(response => labels[response])];
            // A column that is constant on these rows is exactly 0, whatever rounding would have left of it.
            Centering centering = normalization.Centerings[matrix];
            double LabelFactor(int response) =>
                normalization.CenteringOf(response).TotalWeight is var labelled and > 0
                    ? Math.Sqrt(centering.TotalWeight / labelled) / normalization.LabelScales[response]
                    : 0;
            Tensor compressed = RowCompression.Compress(
                    moments.Of(data, matrix, matrices, complete, compute),
                    [.. centering.Means, .. responses.Select(response => normalization.LabelMeans[response])],
                    [
                        .. centering.Scales.Zip(centering.Variances, (scale, variance) => variance > 0 ? scale : 0),
                        .. responses.Select(LabelFactor),
                    ],
                    centering.TotalWeight
                );
            Tensor block = columns.narrow(1, start, stored);
            block.narrow(1, 0, features + 2).copy_(compressed.narrow(0, 0, features));
            WriteColumns(data, centering, matrix, incomplete, first + features + 2, shape[^1]);

            double[] Stored(int vector) =>
                [.. compressed[features + vector].AsSpan(), .. incomplete.Select(row => vectors[vector][row])];
            roots[matrix] = Stored(0);
            for (int index = 0; index < responses.Length; index++)
            {
                labels[responses[index]] = Stored(1 + index);
            }
        });
        return new DenseDesign(columns.to(compute.Device), layout);
    }

    /// <summary>
    /// Writes some of a matrix's rows feature by feature, with <paramref name="stride"/> between features.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void WriteColumns(
        Dataset data,
        Centering centering,
        int matrix,
        int[] places,
        double* columns,
        long stride
    )
    {
        int[] rows = data.Tasks[matrix].Rows;
        double[] roots = Array.ConvertAll(places, place => Math.Sqrt(centering.RowFractions[place]));
        float[] scratch = new float[Band];
        for (int left = 0; left < data.FeatureCount; left += Band)
        {
            fixed (double* means = &centering.Means[left], scales = &centering.Scales[left])
            {
                for (int row = 0; row < places.Length; row++)
                {
                    ReadOnlySpan<float> values = data.Features[rows[places[row]]]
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
