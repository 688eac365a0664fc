using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// The columns of some candidate patches of one extent, split into their part within the span of a task's other sources
/// and their part outside it. A chain reuses this object as a scratch buffer.
/// </summary>
internal sealed class Candidates
{
    private double[] _rows = [];
    private int _channels;

    /// <summary>
    /// For each patch, the Gram matrix of its columns outside the others' span, and their products with the residual.
    /// </summary>
    public SmallSystems Systems { get; } = new();

    /// <summary>One coordinate in the others' span, for each [channel, patch].</summary>
    public Span<double> InSpan(int coordinate) =>
        _rows.AsSpan(coordinate * _channels * Systems.Count, _channels * Systems.Count);

    /// <summary>Forward substitution with the others' Cholesky factor, for all patches at once.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Measure(SourceRegression others, int extent, ReadOnlySpan<int> places)
    {
        SourceTask task = others.Task;
        int count = places.Length;
        int lines = others.Size + task.Components;
        _channels = others.Channels;
        Systems.Reset(_channels, task.Components, count);
        _rows = _rows.Length < lines * _channels * count ? new double[lines * _channels * count] : _rows;
        for (int line = 0; line < lines; line++)
        {
            Span<double> row = InSpan(line);
            task.Columns.Gather(extent, places, others.Line(line), row);
            double[] factors = others.Factor[line];
            for (int earlier = 0; earlier < Math.Min(line, others.Size); earlier++)
            {
                VectorMath.AddScaled(row, -factors[earlier], InSpan(earlier));
            }

            if (line < others.Size)
            {
                TensorPrimitives.Multiply<double>(row, 1 / factors[line], row);
            }
        }

        for (int channel = 0; channel < _channels; channel++)
        {
            for (int side = 0; side < task.Components; side++)
            {
                InSpan(others.Size + side).Slice(channel * count, count).CopyTo(Systems.Side(channel, side));
            }

            for (int other = 0; other <= channel; other++)
            {
                Span<double> entry = Systems.Matrix(channel, other);
                double[] gram = task.Columns.Grams[extent][SmallSystems.EntryOf(channel, other)];
                for (int index = 0; index < count; index++)
                {
                    entry[index] = gram[places[index]];
                }

                for (int coordinate = 0; coordinate < others.Size; coordinate++)
                {
                    Span<double> row = InSpan(coordinate);
                    VectorMath.AddScaledProduct(entry, -1, row[(channel * count)..], row[(other * count)..]);
                }
            }
        }
    }
}
