using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>A cursor over dense columns, each of which lies in one piece for each task.</summary>
/// <param name="columns">The design's memory.</param>
/// <param name="featureStride">The distance from one feature to the next.</param>
/// <param name="taskOffsets">Where each task's piece of feature 0 starts.</param>
/// <param name="rows">The layout of the row vector.</param>
/// <param name="values">The row vector's memory.</param>
internal sealed unsafe class DenseColumnCursor(
    double* columns,
    long featureStride,
    long[] taskOffsets,
    RowLayout rows,
    double* values
) : IColumnCursor
{
    private readonly int[] _starts = rows.Starts;
    private readonly bool _isShared = rows.IsEven && rows.Tasks > 1 && taskOffsets[^1] == 0;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Correlate(int feature, Span<double> results)
    {
        double* column = columns + (feature * featureStride);
        if (_isShared)
        {
            fixed (double* sums = results)
            {
                ThinProductLoops.Dots(column, values, results.Length, _starts[1], sums);
            }

            return;
        }

        for (int task = 0; task < results.Length; task++)
        {
            results[task] = VectorMath.Dot(
                column + taskOffsets[task],
                values + _starts[task],
                _starts[task + 1] - _starts[task]
            );
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(int feature, ReadOnlySpan<double> factors)
    {
        double* column = columns + (feature * featureStride);
        for (int task = 0; task < factors.Length; task++)
        {
            if (factors[task] != 0)
            {
                VectorMath.AddScaled(
                    values + _starts[task],
                    factors[task],
                    column + taskOffsets[task],
                    _starts[task + 1] - _starts[task]
                );
            }
        }
    }

    public void Dispose() { }
}
