using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// Many small systems <c>D a = u</c> of one size, each with several right sides. Each entry is a row over all systems,
/// so that one Cholesky factorisation runs on all of them at once, in vector registers.
/// </summary>
internal sealed class SmallSystems
{
    private double[] _values = [];
    private int _size;
    private int _sides;

    public int Count { get; private set; }

    /// <summary>The index of an entry in a lower triangle that is stored by rows.</summary>
    public static int EntryOf(int row, int column) => (row * (row + 1) / 2) + column;

    /// <summary>Resizes the buffers for other systems, whose entries the caller must all write.</summary>
    public void Reset(int size, int sides, int count)
    {
        _size = size;
        _sides = sides;
        Count = count;
        int length = (EntryOf(size, 0) + (size * sides) + 2) * count;
        _values = _values.Length < length ? new double[length] : _values;
    }

    /// <summary>An entry of D at or below the diagonal. <see cref="LogOdds"/> leaves its factor L there.</summary>
    public Span<double> Matrix(int row, int column) => Row(2 + EntryOf(row, column));

    /// <summary>An entry of a right side u. <see cref="LogOdds"/> leaves <c>L⁻¹u</c> there.</summary>
    public Span<double> Side(int row, int side) => Row(2 + EntryOf(_size, 0) + (row * _sides) + side);

    /// <summary>
    /// Takes D as the Gram matrix of further columns, and u as their products with the residual. Their log odds over no
    /// such columns, with amplitudes of either sign integrated out, are the sum over the sides of
    /// <c>uᵀ(D + ρ)⁻¹u / 2σ² − log det(I + D / ρ) / 2</c>.
    /// </summary>
    /// <param name="ridge">ρ.</param>
    /// <param name="noise">σ².</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Span<double> LogOdds(double ridge, double noise)
    {
        Span<double> odds = Row(0);
        Span<double> scratch = Row(1);
        odds.Fill(_size * _sides * Math.Log(ridge) / 2);
        for (int row = 0; row < _size; row++)
        {
            for (int column = 0; column <= row; column++)
            {
                Span<double> entry = Matrix(row, column);
                for (int earlier = 0; earlier < column; earlier++)
                {
                    VectorMath.AddScaledProduct(entry, -1, Matrix(row, earlier), Matrix(column, earlier));
                }

                if (column < row)
                {
                    TensorPrimitives.Divide<double>(entry, Matrix(column, column), entry);
                }
            }

            Span<double> pivot = Matrix(row, row);
            TensorPrimitives.Max<double>(pivot, 0, pivot);
            TensorPrimitives.Add<double>(pivot, ridge, pivot);
            TensorPrimitives.Sqrt<double>(pivot, pivot);
            TensorPrimitives.Log<double>(pivot, scratch);
            TensorPrimitives.MultiplyAdd<double>(scratch, -_sides, odds, odds);
            for (int side = 0; side < _sides; side++)
            {
                Span<double> entry = Side(row, side);
                for (int earlier = 0; earlier < row; earlier++)
                {
                    VectorMath.AddScaledProduct(entry, -1, Matrix(row, earlier), Side(earlier, side));
                }

                TensorPrimitives.Divide<double>(entry, pivot, entry);
                VectorMath.AddScaledProduct(odds, 0.5 / noise, entry, entry);
            }
        }

        return odds;
    }

    private Span<double> Row(int index) => _values.AsSpan(index * Count, Count);
}
