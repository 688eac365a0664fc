using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>A cursor over dense columns, each of which lies in one piece for each response.</summary>
/// <param name="columns">The design's memory.</param>
/// <param name="featureStride">The distance from one feature to the next.</param>
/// <param name="responseOffsets">Where each response's piece of feature 0 starts.</param>
/// <param name="rows">The layout of the row vector.</param>
/// <param name="rowVector">The row vector.</param>
/// <param name="mask">See <see cref="IDesign.OpenCursor"/>.</param>
internal sealed unsafe class DenseColumnCursor(
    double* columns,
    long featureStride,
    long[] responseOffsets,
    RowLayout rows,
    Tensor rowVector,
    Tensor? mask
) : IColumnCursor
{
    private readonly double* _values = rowVector.Pointer();
    private readonly double* _mask = mask is null ? null : mask.Pointer();
    private readonly int[] _starts = rows.Starts;
    private readonly bool _isShared =
        rows.IsEven && rows.Responses > 1 && !responseOffsets.AsSpan().ContainsAnyExcept(0);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Correlate(int feature, Span<double> results)
    {
        double* column = columns + (feature * featureStride);
        if (_isShared)
        {
            fixed (double* sums = results)
            {
                RowProducts.Dots(column, _values, results.Length, _starts[1], sums);
            }

            return;
        }

        for (int response = 0; response < results.Length; response++)
        {
            results[response] = VectorMath.Dot(
                column + responseOffsets[response],
                _values + _starts[response],
                _starts[response + 1] - _starts[response]
            );
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(int feature, ReadOnlySpan<double> factors)
    {
        double* column = columns + (feature * featureStride);
        for (int response = 0; response < factors.Length; response++)
        {
            int start = _starts[response];
            int count = _starts[response + 1] - start;
            double* piece = column + responseOffsets[response];
            if (factors[response] == 0)
            {
                continue;
            }

            if (_mask is null)
            {
                VectorMath.AddScaled(_values + start, factors[response], piece, count);
            }
            else
            {
                VectorMath.AddScaledProduct(_values + start, factors[response], piece, _mask + start, count);
            }
        }
    }

    public void Dispose() { }
}
