using System.Buffers;
using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// <c>log Σ_i exp(a_i − cost_ij / ε)</c> for every target j of a few lines a, over only the terms that are within a
/// depth of the target's largest. Blocks of sources that cannot hold such a term are never read. The terms stay, as
/// the sparse matrix of each source's share in each target.
/// </summary>
internal sealed unsafe class TruncatedLogSumExp : IDisposable
{
    private const int BlockSize = CostAxis.BlockSize;

    private readonly CostAxis _axis;
    private readonly int _lines;

    // One run of terms for each target in storage order and, within that, for each line.
    private readonly int[] _ends;
    private int[] _sources;
    private double[] _shares;

    public TruncatedLogSumExp(CostAxis axis, int lines, double entropy, double depth, double* logScalings, double* logSums)
    {
        (_axis, _lines) = (axis, lines);
        int outputs = lines * axis.Length;
        _ends = ArrayPool<int>.Shared.Rent(outputs);
        _sources = ArrayPool<int>.Shared.Rent(4 * outputs);
        _shares = ArrayPool<double>.Shared.Rent(4 * outputs);
        double[] scratch = ArrayPool<double>.Shared.Rent(outputs + (lines * axis.Blocks * (BlockSize + 1)));
        fixed (double* sums = scratch)
        {
            double* potentials = sums + outputs, blockMaxima = potentials + (lines * axis.Blocks * BlockSize);
            Arrange(logScalings, entropy, potentials, blockMaxima);
            FindTerms(potentials, blockMaxima, entropy, depth, logSums);
            Normalize(sums, logSums);
        }

        ArrayPool<double>.Shared.Return(scratch);
    }

    public int TermCount { get; private set; }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Average(double* sourceValues, double* result)
    {
        fixed (int* sources = _sources, ends = _ends)
        {
            fixed (double* shares = _shares)
            {
                int term = 0, run = 0, length = _axis.Length;
                foreach (int target in _axis.Order)
                {
                    for (int line = 0; line < _lines; line++)
                    {
                        double* values = sourceValues + (line * length);
                        double sum = 0;
                        for (int end = ends[run++]; term < end; term++)
                        {
                            sum += shares[term] * values[sources[term]];
                        }

                        result[(line * length) + target] = sum;
                    }
                }
            }
        }
    }

    /// <summary>Adds to <paramref name="result"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Spread(double* targetMasses, double* result)
    {
        fixed (int* sources = _sources, ends = _ends)
        {
            fixed (double* shares = _shares)
            {
                int start = 0, run = 0, length = _axis.Length;
                foreach (int target in _axis.Order)
                {
                    for (int line = 0; line < _lines; line++)
                    {
                        double* received = result + (line * length);
                        double mass = targetMasses[(line * length) + target];
                        int end = ends[run++];
                        for (int term = mass == 0 ? end : start; term < end; term++)
                        {
                            received[sources[term]] += shares[term] * mass;
                        }

                        start = end;
                    }
                }
            }
        }
    }

    public void Dispose()
    {
        ArrayPool<int>.Shared.Return(_ends);
        ArrayPool<int>.Shared.Return(_sources);
        ArrayPool<double>.Shared.Return(_shares);
    }

    /// <summary>Bit k is set where <c>left[k] − right[k]</c> is above the floor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint Above(double* left, double* right, Vector256<double> floor) =>
        Vector256.GreaterThan(Vector256.Load(left) - Vector256.Load(right), floor).ExtractMostSignificantBits();

    /// <summary>Puts ε·a in storage order, padded with −∞, so that it compares with costs as they are stored.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Arrange(double* logScalings, double entropy, double* potentials, double* blockMaxima)
    {
        int[] order = _axis.Order;
        for (int line = 0; line < _lines; line++, logScalings += order.Length)
        {
            for (int first = 0; first < _axis.Blocks * BlockSize; first += BlockSize)
            {
                double largest = double.NegativeInfinity;
                for (int position = first; position < first + BlockSize; position++)
                {
                    double potential = *potentials++ = position < order.Length ? entropy * logScalings[order[position]] : double.NegativeInfinity;
                    largest = potential > largest ? potential : largest;
                }

                *blockMaxima++ = largest;
            }
        }
    }

    /// <summary>Leaves each target's largest exponent in <paramref name="logSums"/>, and its terms' exponents relative to that.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FindTerms(double* potentials, double* blockMaxima, double entropy, double depth, double* logSums)
    {
        int length = _axis.Length, blocks = _axis.Blocks, count = 0, run = 0;
        int[] lastBest = new int[_lines];
        int[] order = _axis.Order;
        fixed (double* allCosts = _axis.Costs, allMinima = _axis.BlockMinima)
        {
            for (int own = 0; own < length; own++)
            {
                int target = order[own];
                double* costs = allCosts + _axis.CostStarts[target], minima = allMinima + _axis.MinimaStarts[target];
                for (int line = 0; line < _lines; line++)
                {
                    if (count + length > _shares.Length || count + length > _sources.Length)
                    {
                        Grow(count, length);
                    }

                    fixed (int* sources = &_sources[count])
                    {
                        fixed (double* terms = &_shares[count])
                        {
                            // The target itself, or the source that won for its neighbour, is close to the winner here.
                            double* values = potentials + (line * blocks * BlockSize);
                            int best = lastBest[line];
                            best = values[own] - costs[own] > values[best] - costs[best] ? own : best;
                            int found = Search(values, costs, blockMaxima + (line * blocks), minima, blocks, depth * entropy, ref best, sources, terms);
                            lastBest[line] = best;

                            double largest = values[best] - costs[best], inverse = 1 / entropy;
                            int kept = 0;
                            for (int term = 0; term < found; term++)
                            {
                                double exponent = (terms[term] - largest) * inverse;
                                sources[kept] = order[sources[term]];
                                terms[kept] = exponent;
                                kept += exponent > -depth ? 1 : 0;
                            }

                            logSums[(line * length) + target] = largest * inverse;
                            _ends[run++] = count += kept;
                        }
                    }
                }
            }
        }

        TermCount = count;
    }

    /// <summary>Lists every source within <paramref name="reach"/> of the best so far, and moves <paramref name="best"/> to the winner.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int Search(double* values, double* costs, double* maxima, double* minima, int blocks, double reach, ref int best, int* sources, double* terms)
    {
        int found = 0, winner = best;
        double largest = values[winner] - costs[winner];

        // The winner must be listed even where subtracting the reach is lost in rounding.
        reach = double.IsFinite(largest) ? Math.Max(reach, 1e-15 * Math.Abs(largest)) : reach;
        Vector256<double> floor = Vector256.Create(largest - reach);
        for (int firstBlock = 0; firstBlock < blocks; firstBlock += 4)
        {
            for (uint open = Above(maxima + firstBlock, minima + firstBlock, floor); open != 0; open &= open - 1)
            {
                int first = (firstBlock + BitOperations.TrailingZeroCount(open)) * BlockSize;
                double* a = values + first, c = costs + first;
                uint near = Above(a, c, floor) | (Above(a + 4, c + 4, floor) << 4) | (Above(a + 8, c + 8, floor) << 8) | (Above(a + 12, c + 12, floor) << 12);
                for (; near != 0; near &= near - 1)
                {
                    int position = first + BitOperations.TrailingZeroCount(near);
                    double term = terms[found] = values[position] - costs[position];
                    sources[found++] = position;
                    if (term > largest)
                    {
                        (largest, winner) = (term, position);
                        floor = Vector256.Create(largest - reach);
                    }
                }
            }
        }

        best = winner;
        return found;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Normalize(double* sums, double* logSums)
    {
        Span<double> shares = _shares.AsSpan(0, TermCount);
        TensorPrimitives.Exp<double>(shares, shares);
        int start = 0, run = 0, length = _axis.Length;
        foreach (int target in _axis.Order)
        {
            for (int line = 0; line < _lines; line++)
            {
                Span<double> terms = shares[start..(start = _ends[run++])];
                double sum = 0;
                foreach (double term in terms)
                {
                    sum += term;
                }

                sums[(line * length) + target] = sum;
                double inverse = 1 / sum;
                foreach (ref double term in terms)
                {
                    term *= inverse;
                }
            }
        }

        Span<double> logs = new(sums, run), result = new(logSums, run);
        TensorPrimitives.Log<double>(logs, logs);
        TensorPrimitives.Add<double>(result, logs, result);
    }

    private void Grow(int count, int room)
    {
        static void Move<T>(ref T[] array, int count, int size)
        {
            T[] larger = ArrayPool<T>.Shared.Rent(size);
            Array.Copy(array, larger, count);
            ArrayPool<T>.Shared.Return(array);
            array = larger;
        }

        int size = checked(2 * (count + room));
        Move(ref _sources, count, size);
        Move(ref _shares, count, size);
    }
}
