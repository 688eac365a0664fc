using System.Buffers;
using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry.Tables;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.LogSumExp;

/// <summary>
/// <c>log Σ_i exp(a_i − cost_ij / ε)</c> for every destination j of a few vectors a, a tile of destinations at a time.
/// Only origins that come within a depth of some destination's largest term are summed, and the costs of most others
/// are never read. The terms stay, as a sparse matrix with one row of softmax weights for each origin that counts in a
/// tile.
/// </summary>
internal sealed unsafe class TruncatedLogSumExp : ISparseBlock
{
    private const int Width = CostAxis.TileSize;

    /// <summary>
    /// Exponents are raised to this before exp, which is slow where it underflows, and their terms then dropped.
    /// </summary>
    private const double LowestExponent = -60;

    private readonly CostAxis _axis;
    private readonly int _vectors;

    // One run of rows for each tile and, within that, for each vector. Run k is from _starts[k] to _starts[k + 1].
    private readonly int[] _starts;
    private int[] _origins;
    private double[] _weights;

    /// <summary>
    /// A tile whose destinations are all marked in <paramref name="skipped"/>, which may be null, keeps its log-sums as
    /// they are and has no softmax weights.
    /// </summary>
    public TruncatedLogSumExp(
        CostAxis axis,
        int vectors,
        double entropy,
        double depth,
        bool* skipped,
        double* logScalings,
        double* logSums
    )
    {
        (_axis, _vectors) = (axis, vectors);
        int length = axis.Length;
        int stride = length + CostAxis.Padding;
        _starts = ArrayPool<int>.Shared.Rent((axis.Tiles * vectors) + 1);
        _origins = ArrayPool<int>.Shared.Rent((2 * vectors * length) + stride);
        _weights = ArrayPool<double>.Shared.Rent(_origins.Length * Width);
        double[] scratch = ArrayPool<double>.Shared.Rent(vectors * (stride + length));

        // Multiplying a by ε once spares dividing every cost by it. Vectors are padded with NaN, which fails every
        // comparison.
        for (int vector = 0; vector < vectors; vector++)
        {
            TensorPrimitives.Multiply(
                new ReadOnlySpan<double>(logScalings + (vector * length), length),
                entropy,
                scratch.AsSpan(vector * stride, length)
            );
            scratch.AsSpan((vector * stride) + length, CostAxis.Padding).Fill(double.NaN);
        }

        Span<double> sums = scratch.AsSpan(vectors * stride, vectors * length);
        Span<double> result = new(logSums, sums.Length);
        sums.Fill(1);
        fixed (double* potentials = scratch)
        {
            SumAllTiles(potentials, entropy, depth, skipped, logSums, potentials + (vectors * stride));
        }

        TensorPrimitives.Log<double>(sums, sums);
        TensorPrimitives.Add<double>(result, sums, result);
        ArrayPool<double>.Shared.Return(scratch);
    }

    public double Work =>
        (WorkCosts.Kernel.TruncatedRow * _starts[_axis.Tiles * _vectors])
        + (WorkCosts.Kernel.TruncatedPoint * _vectors * _axis.Length);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Average(double* originValues, double* result)
    {
        fixed (int* origins = _origins)
        {
            fixed (double* weights = _weights)
            {
                for (int tile = 0, run = 0; tile < _axis.Tiles; tile++)
                {
                    ReadOnlySpan<int> destinations = DestinationsOf(tile);
                    for (int vector = 0, offset = 0; vector < _vectors; vector++, run++, offset += _axis.Length)
                    {
                        Lanes sum = default;
                        for (nint row = _starts[run], end = _starts[run + 1]; row < end; row++)
                        {
                            sum += new Lanes(weights + (row * Width)) * new Lanes(originValues[offset + origins[row]]);
                        }

                        Scatter(sum, destinations, result + offset);
                    }
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Spread(double* destinationMasses, double* result)
    {
        double* gathered = stackalloc double[Width];
        fixed (int* origins = _origins)
        {
            fixed (double* weights = _weights)
            {
                for (int tile = 0, run = 0; tile < _axis.Tiles; tile++)
                {
                    ReadOnlySpan<int> destinations = DestinationsOf(tile);
                    default(Lanes).Store(gathered);
                    for (int vector = 0, offset = 0; vector < _vectors; vector++, run++, offset += _axis.Length)
                    {
                        for (int lane = 0; lane < destinations.Length; lane++)
                        {
                            gathered[lane] = destinationMasses[offset + destinations[lane]];
                        }

                        var masses = new Lanes(gathered);
                        for (nint row = _starts[run], end = _starts[run + 1]; row < end; row++)
                        {
                            result[offset + origins[row]] += (new Lanes(weights + (row * Width)) * masses).Sum();
                        }
                    }
                }
            }
        }
    }

    public void Dispose()
    {
        ArrayPool<int>.Shared.Return(_starts);
        ArrayPool<int>.Shared.Return(_origins);
        ArrayPool<double>.Shared.Return(_weights);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Scatter(Lanes values, ReadOnlySpan<int> destinations, double* vector)
    {
        for (int lane = 0; lane < destinations.Length; lane++)
        {
            vector[destinations[lane]] = ((double*)&values)[lane];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool AllMarked(bool* marks, ReadOnlySpan<int> destinations)
    {
        bool all = marks is not null;
        for (int lane = 0; all && lane < destinations.Length; lane++)
        {
            all = marks[destinations[lane]];
        }

        return all;
    }

    /// <summary>
    /// Updates each destination's largest term with the terms of every <paramref name="step"/>-th listed origin.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lanes LargestTerms(
        Lanes largest,
        double* potentials,
        double* costs,
        nint stride,
        ReadOnlySpan<int> origins,
        int step
    )
    {
        for (int index = 0; index < origins.Length; index += step)
        {
            largest = Lanes.Max(
                largest,
                new Lanes(potentials[origins[index]]) - new Lanes(costs + (origins[index] * stride))
            );
        }

        return largest;
    }

    /// <summary>Lists the origins whose term at their least cost to the tile reaches a floor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int FindCandidates(double* potentials, double* minima, int length, double floor, int* origins)
    {
        var lowest = new Lanes(floor);
        int* next = origins;
        for (int first = 0; first < length; first += 2 * Width, potentials += 2 * Width, minima += 2 * Width)
        {
            uint near =
                (new Lanes(potentials) - new Lanes(minima)).AtLeast(lowest)
                | ((new Lanes(potentials + Width) - new Lanes(minima + Width)).AtLeast(lowest) << Width);
            for (; near != 0; near &= near - 1)
            {
                *next++ = first + BitOperations.TrailingZeroCount(near);
            }
        }

        return (int)(next - origins);
    }

    /// <summary>Turns rows of exponents into softmax weights, and returns each destination's sum of terms.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Lanes Normalize(double* rows, int count)
    {
        var terms = new Span<double>(rows, count * Width);
        TensorPrimitives.Exp<double>(terms, terms);
        Lanes sums = default;
        Lanes smallest = new(2 * Math.Exp(LowestExponent));
        Lanes one = new(1.0);
        for (int at = 0; at < terms.Length; at += Width)
        {
            sums += new Lanes(rows + at).ZeroBelow(smallest);
        }

        // A destination that no origin reaches has the sum 0, and no softmax weights.
        Lanes inverse = one / Lanes.Max(sums, one);
        for (int at = 0; at < terms.Length; at += Width)
        {
            (new Lanes(rows + at).ZeroBelow(smallest) * inverse).Store(rows + at);
        }

        return sums;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ReadOnlySpan<int> DestinationsOf(int tile) =>
        _axis.Order.AsSpan(tile * Width, Math.Min(Width, _axis.Length - (tile * Width)));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SumAllTiles(
        double* allPotentials,
        double entropy,
        double depth,
        bool* skipped,
        double* largestExponents,
        double* sums
    )
    {
        int length = _axis.Length;
        int count = _starts[0] = 0;
        nint stride = _axis.OriginStride;
        Lanes inverse = new(1 / entropy);
        Lanes deepest = new(-depth);
        Lanes lowest = new(LowestExponent);
        fixed (
            double* allCosts = _axis.Costs,
                allMinima = _axis.TileMinima
        )
        {
            for (int tile = 0, run = 0; tile < _axis.Tiles; tile++)
            {
                ReadOnlySpan<int> destinations = DestinationsOf(tile);
                double* costs = allCosts + _axis.DestinationOffsets[destinations[0]];
                double* minima = allMinima + _axis.MinimaOffsets[tile];
                double* potentials = allPotentials;
                if (AllMarked(skipped, destinations))
                {
                    _starts.AsSpan(run + 1, _vectors).Fill(count);
                    run += _vectors;
                    continue;
                }

                for (int vector = 0; vector < _vectors; vector++, run++, potentials += length + CostAxis.Padding)
                {
                    // A first guess at the largest terms comes from the tile's own points and the origins of the
                    // previous tile.
                    ReadOnlySpan<int> previous =
                        tile == 0 ? [] : _origins.AsSpan(_starts[run - _vectors].._starts[run - _vectors + 1]);
                    Lanes largest = LargestTerms(new(double.MinValue), potentials, costs, stride, destinations, 1);
                    largest = LargestTerms(largest, potentials, costs, stride, previous, 1 + (previous.Length / Width));
                    PooledArrays.Reserve(ref _origins, count, length);
                    PooledArrays.Reserve(ref _weights, checked(count * Width), length * Width);
                    fixed (int* origins = &_origins[count])
                    {
                        fixed (double* rows = &_weights[count * Width])
                        {
                            int found = FindCandidates(
                                potentials,
                                minima,
                                length,
                                largest.Min() - (depth * entropy),
                                origins
                            );
                            int kept = 0;
                            largest = LargestTerms(largest, potentials, costs, stride, new(origins, found), 1);
                            for (int index = 0; index < found; index++)
                            {
                                int origin = origins[kept] = origins[index];
                                Lanes exponents =
                                    (new Lanes(potentials[origin]) - new Lanes(costs + (origin * stride)) - largest)
                                    * inverse;
                                Lanes.Max(exponents, lowest).Store(rows + (kept * Width));
                                kept += exponents.AtLeast(deepest) != 0 ? 1 : 0;
                            }

                            Scatter(largest * inverse, destinations, largestExponents + (vector * length));
                            Scatter(Normalize(rows, kept), destinations, sums + (vector * length));
                            _starts[run + 1] = count += kept;
                        }
                    }
                }
            }
        }
    }
}
