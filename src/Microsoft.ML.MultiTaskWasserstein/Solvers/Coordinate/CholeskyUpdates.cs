using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// The Cholesky factor L of a matrix that gains and loses rows, each in a time that is only quadratic in their number.
/// </summary>
internal sealed unsafe class CholeskyUpdates
{
    /// <summary>
    /// This fraction of each diagonal entry is added to it. That keeps a step defined among columns that depend on each
    /// other, where it then leads far along the direction that changes no score.
    /// </summary>
    private const double Ridge = 1e-13;

    // Row i of L has i + 1 entries.
    private readonly List<double[]> _rows = [];

    public int Count => _rows.Count;

    public void Clear() => _rows.Clear();

    /// <summary>
    /// Adds a last row, and returns the fraction of its diagonal entry that the others do not explain.
    /// </summary>
    /// <param name="row">Its entries up to the diagonal. The array is taken over.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Append(double[] row)
    {
        int last = Count;
        double diagonal = row[last];
        fixed (double* entries = row)
        {
            SolveLower(entries);
            double left = Math.Max(0, diagonal - VectorMath.Dot(entries, entries, last));
            row[last] = Math.Sqrt(left + (Ridge * diagonal));
            _rows.Add(row);
            return left / diagonal;
        }
    }

    /// <summary>Takes a row and its column out. Givens rotations make the later rows triangular again.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void RemoveAt(int index)
    {
        _rows.RemoveAt(index);
        var rotations = new (double Cosine, double Sine)[Count];
        for (int row = index; row < Count; row++)
        {
            double[] entries = _rows[row];
            double carried = entries[index];
            for (int column = index; column < row; column++)
            {
                (double cosine, double sine) = rotations[column];
                double next = entries[column + 1];
                entries[column] = (cosine * carried) + (sine * next);
                carried = (cosine * next) - (sine * carried);
            }

            entries[row] = Math.Sqrt((carried * carried) + (entries[row + 1] * entries[row + 1]));
            rotations[row] = (carried / entries[row], entries[row + 1] / entries[row]);
        }
    }

    /// <summary>Multiplies a vector by the matrix's inverse, in place.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Solve(Span<double> vector)
    {
        fixed (double* values = vector[..Count])
        {
            SolveLower(values);
            for (int row = Count - 1; row >= 0; row--)
            {
                fixed (double* entries = _rows[row])
                {
                    VectorMath.AddScaled(values, -(values[row] /= entries[row]), entries, row);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SolveLower(double* values)
    {
        for (int row = 0; row < Count; row++)
        {
            fixed (double* entries = _rows[row])
            {
                values[row] = (values[row] - VectorMath.Dot(entries, values, row)) / entries[row];
            }
        }
    }
}
