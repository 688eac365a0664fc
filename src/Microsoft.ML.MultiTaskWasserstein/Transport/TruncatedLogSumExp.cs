using System.Buffers;
using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry;

namespace Microsoft.ML.MultiTaskWasserstein.Transport;

/// <summary>
/// <c>log Σ_i exp(a_i − cost_ij / ε)</c> for every target j of a few lines a, a tile of targets at a time. Only sources
/// that come within a depth of some target's largest term are summed, and the costs of most others are never read. The
/// terms stay, as a sparse matrix with one row of shares for each source that counts in a tile.
/// </summary>
internal sealed unsafe class TruncatedLogSumExp : IDisposable
{
    private const int Width = CostAxis.TileSize;

    /// <summary>
    /// Exponents are raised to this before exp, which is slow where it underflows, and their terms then dropped.
    /// </summary>
    private const double LowestExponent = -60;

    private readonly CostAxis _axis;
    private readonly int _lines;

    // One run of rows for each tile and, within that, for each line. Run k is from _starts[k] to _starts[k + 1].
    private readonly int[] _starts;
    private int[] _sources;
    private double[] _shares;

    /// <summary>
    /// A tile whose targets are all marked in <paramref name="skipped"/>, which may be null, keeps its log-sums as they
    /// are and has no shares.
    /// </summary>
    public TruncatedLogSumExp(
        CostAxis axis,
        int lines,
        double entropy,
        double depth,
        bool* skipped,
        double* logScalings,
        double* logSums
    )
    {
        (_axis, _lines) = (axis, lines);
        int length = axis.Length;
        int stride = length + CostAxis.Padding;
        _starts = ArrayPool<int>.Shared.Rent((axis.Tiles * lines) + 1);
        _sources = ArrayPool<int>.Shared.Rent((2 * lines * length) + stride);
        _shares = ArrayPool<double>.Shared.Rent(_sources.Length * Width);
        double[] scratch = ArrayPool<double>.Shared.Rent(lines * (stride + length));

        // Multiplying a by ε once spares dividing every cost by it. Lines are padded with NaN, which fails every
        // comparison.
        for (int line = 0; line < lines; line++)
        {
            TensorPrimitives.Multiply(
                new ReadOnlySpan<double>(logScalings + (line * length), length),
                entropy,
                scratch.AsSpan(line * stride, length)
            );
            scratch.AsSpan((line * stride) + length, CostAxis.Padding).Fill(double.NaN);
        }

        Span<double> sums = scratch.AsSpan(lines * stride, lines * length);
        Span<double> result = new(logSums, sums.Length);
        sums.Fill(1);
        fixed (double* potentials = scratch)
        {
            SumAllTiles(potentials, entropy, depth, skipped, logSums, potentials + (lines * stride));
        }

        TensorPrimitives.Log<double>(sums, sums);
        TensorPrimitives.Add<double>(result, sums, result);
        ArrayPool<double>.Shared.Return(scratch);
    }

    public int RowCount => _starts[_axis.Tiles * _lines];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Average(double* sourceValues, double* result)
    {
        fixed (int* sources = _sources)
        {
            fixed (double* shares = _shares)
            {
                for (int tile = 0, run = 0; tile < _axis.Tiles; tile++)
                {
                    ReadOnlySpan<int> targets = TargetsOf(tile);
                    for (int line = 0, offset = 0; line < _lines; line++, run++, offset += _axis.Length)
                    {
                        Lanes sum = default;
                        for (nint row = _starts[run], end = _starts[run + 1]; row < end; row++)
                        {
                            sum += new Lanes(shares + (row * Width)) * new Lanes(sourceValues[offset + sources[row]]);
                        }

                        Scatter(sum, targets, result + offset);
                    }
                }
            }
        }
    }

    /// <summary>Adds to <paramref name="result"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Spread(double* targetMasses, double* result)
    {
        double* gathered = stackalloc double[Width];
        fixed (int* sources = _sources)
        {
            fixed (double* shares = _shares)
            {
                for (int tile = 0, run = 0; tile < _axis.Tiles; tile++)
                {
                    ReadOnlySpan<int> targets = TargetsOf(tile);
                    default(Lanes).Store(gathered);
                    for (int line = 0, offset = 0; line < _lines; line++, run++, offset += _axis.Length)
                    {
                        for (int lane = 0; lane < targets.Length; lane++)
                        {
                            gathered[lane] = targetMasses[offset + targets[lane]];
                        }

                        var masses = new Lanes(gathered);
                        for (nint row = _starts[run], end = _starts[run + 1]; row < end; row++)
                        {
                            result[offset + sources[row]] += (new Lanes(shares + (row * Width)) * masses).Sum();
                        }
                    }
                }
            }
        }
    }

    public void Dispose()
    {
        ArrayPool<int>.Shared.Return(_starts);
        ArrayPool<int>.Shared.Return(_sources);
        ArrayPool<double>.Shared.Return(_shares);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Scatter(Lanes values, ReadOnlySpan<int> targets, double* line)
    {
        for (int lane = 0; lane < targets.Length; lane++)
        {
            line[targets[lane]] = ((double*)&values)[lane];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool AllMarked(bool* marks, ReadOnlySpan<int> targets)
    {
        bool all = marks is not null;
        for (int lane = 0; all && lane < targets.Length; lane++)
        {
            all = marks[targets[lane]];
        }

        return all;
    }

    /// <summary>
    /// Updates each target's largest term with the terms of every <paramref name="step"/>-th listed source.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lanes LargestTerms(
        Lanes largest,
        double* potentials,
        double* costs,
        nint stride,
        ReadOnlySpan<int> sources,
        int step
    )
    {
        for (int index = 0; index < sources.Length; index += step)
        {
            largest = Lanes.Max(
                largest,
                new Lanes(potentials[sources[index]]) - new Lanes(costs + (sources[index] * stride))
            );
        }

        return largest;
    }

    /// <summary>Lists the sources whose term at their least cost to the tile reaches a floor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int FindCandidates(double* potentials, double* minima, int length, double floor, int* sources)
    {
        var lowest = new Lanes(floor);
        int* next = sources;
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

        return (int)(next - sources);
    }

    /// <summary>Turns rows of exponents into shares, and returns each target's sum of terms.</summary>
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

        // A target that no source reaches has the sum 0, and no shares.
        Lanes inverse = one / Lanes.Max(sums, one);
        for (int at = 0; at < terms.Length; at += Width)
        {
            (new Lanes(rows + at).ZeroBelow(smallest) * inverse).Store(rows + at);
        }

        return sums;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ReadOnlySpan<int> TargetsOf(int tile) =>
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
        nint stride = _axis.SourceStride;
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
                ReadOnlySpan<int> targets = TargetsOf(tile);
                double* costs = allCosts + _axis.TargetOffsets[targets[0]];
                double* minima = allMinima + _axis.MinimaOffsets[tile];
                double* potentials = allPotentials;
                if (AllMarked(skipped, targets))
                {
                    _starts.AsSpan(run + 1, _lines).Fill(count);
                    run += _lines;
                    continue;
                }

                for (int line = 0; line < _lines; line++, run++, potentials += length + CostAxis.Padding)
                {
                    // A first guess at the largest terms comes from the tile's own points and the sources of the
                    // previous tile.
                    ReadOnlySpan<int> previous =
                        tile == 0 ? [] : _sources.AsSpan(_starts[run - _lines].._starts[run - _lines + 1]);
                    Lanes largest = LargestTerms(new(double.MinValue), potentials, costs, stride, targets, 1);
                    largest = LargestTerms(largest, potentials, costs, stride, previous, 1 + (previous.Length / Width));
                    PooledArrays.MakeRoom(ref _sources, count, length);
                    PooledArrays.MakeRoom(ref _shares, checked(count * Width), length * Width);
                    fixed (int* sources = &_sources[count])
                    {
                        fixed (double* rows = &_shares[count * Width])
                        {
                            int found = FindCandidates(
                                potentials,
                                minima,
                                length,
                                largest.Min() - (depth * entropy),
                                sources
                            );
                            int kept = 0;
                            largest = LargestTerms(largest, potentials, costs, stride, new(sources, found), 1);
                            for (int index = 0; index < found; index++)
                            {
                                int source = sources[kept] = sources[index];
                                Lanes exponents =
                                    (new Lanes(potentials[source]) - new Lanes(costs + (source * stride)) - largest)
                                    * inverse;
                                Lanes.Max(exponents, lowest).Store(rows + (kept * Width));
                                kept += exponents.AtLeast(deepest) != 0 ? 1 : 0;
                            }

                            Scatter(largest * inverse, targets, largestExponents + (line * length));
                            Scatter(Normalize(rows, kept), targets, sums + (line * length));
                            _starts[run + 1] = count += kept;
                        }
                    }
                }
            }
        }
    }
}
