using System.Buffers;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Microsoft.ML.MultiTaskWasserstein.Geometry;

namespace Microsoft.ML.MultiTaskWasserstein.Transport;

/// <summary>The shares of one line of scalings, as a sparse matrix with a run of sources for each target.</summary>
internal sealed class SparseShareLine : IDisposable
{
    public const int BytesPerTerm = sizeof(int) + sizeof(double);

    // The targets that have shares. The run of the k-th ends where the next one's starts.
    private readonly List<(int Target, int End)> _runs = [];
    private int[] _sources = ArrayPool<int>.Shared.Rent(1 << 12);
    private double[] _shares = ArrayPool<double>.Shared.Rent(1 << 12);

    /// <param name="search">Finds the terms, in units of cost.</param>
    /// <param name="entropy">ε.</param>
    /// <param name="depth">Terms whose exponent is this far below a target's largest are left out.</param>
    /// <param name="skipped">Not 0 for the targets that keep their log-sums and get no shares. It may be empty.</param>
    /// <param name="logSums">Receives the log of each target's sum.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public SparseShareLine(
        ITermSearch search,
        double entropy,
        double depth,
        ReadOnlySpan<byte> skipped,
        Span<double> logSums
    )
    {
        List<(int Source, double Term)> found = [];
        for (int target = 0; target < logSums.Length; target++)
        {
            if (skipped.IsEmpty || skipped[target] == 0)
            {
                found.Clear();
                search.Find(target, depth * entropy, found);
                logSums[target] = AddExponents(CollectionsMarshal.AsSpan(found), 1 / entropy, depth);
                _runs.Add((target, Count));
            }
        }

        TensorPrimitives.Exp<double>(Shares, _shares);
        int start = 0;
        foreach ((int target, int end) in _runs)
        {
            Span<double> terms = _shares.AsSpan(start..end);
            double sum = TensorPrimitives.Sum<double>(terms);
            TensorPrimitives.Multiply(terms, 1 / sum, terms);
            (logSums[target], start) = (logSums[target] + Math.Log(sum), end);
        }
    }

    /// <summary>The number of shares.</summary>
    public int Count { get; private set; }

    public ReadOnlySpan<double> Shares => _shares.AsSpan(0, Count);

    /// <summary>Of each share.</summary>
    public IEnumerable<int> Sources => _sources.Take(Count);

    /// <summary>Of each share.</summary>
    public IEnumerable<int> Targets =>
        _runs.SelectMany((run, index) => Enumerable.Repeat(run.Target, run.End - StartOf(index)));

    /// <summary>Sets the result at the targets that have shares.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Average(ReadOnlySpan<double> sourceValues, Span<double> result)
    {
        int term = 0;
        foreach ((int target, int end) in CollectionsMarshal.AsSpan(_runs))
        {
            double sum = 0;
            for (; term < end; term++)
            {
                sum += _shares[term] * sourceValues[_sources[term]];
            }

            result[target] = sum;
        }
    }

    /// <summary>Adds to the result.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Spread(ReadOnlySpan<double> targetMasses, Span<double> result)
    {
        int term = 0;
        foreach ((int target, int end) in CollectionsMarshal.AsSpan(_runs))
        {
            for (double mass = targetMasses[target]; term < end; term++)
            {
                result[_sources[term]] += _shares[term] * mass;
            }
        }
    }

    /// <summary>Writes the shares of some sources in some targets into a matrix [sources, targets] of zeros.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WriteBetween(ArraySegment<int> sources, ArraySegment<int> targets, Span<double> matrix)
    {
        Dictionary<int, int> rowOf = sources.Select((source, row) => (source, row)).ToDictionary();
        var byTarget = Comparer<(int Target, int)>.Create((first, second) => first.Target - second.Target);
        for (int column = 0; column < targets.Count; column++)
        {
            int run = _runs.BinarySearch((targets[column], 0), byTarget);
            for (int term = run < 0 ? 0 : StartOf(run); run >= 0 && term < _runs[run].End; term++)
            {
                if (rowOf.TryGetValue(_sources[term], out int row))
                {
                    matrix[(row * targets.Count) + column] = _shares[term];
                }
            }
        }
    }

    public void Dispose()
    {
        ArrayPool<int>.Shared.Return(_sources);
        ArrayPool<double>.Shared.Return(_shares);
    }

    private int StartOf(int run) => run == 0 ? 0 : _runs[run - 1].End;

    /// <summary>Stores the exponents that count, less the largest, and returns that.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double AddExponents(ReadOnlySpan<(int Source, double Term)> found, double inverseEntropy, double depth)
    {
        PooledArrays.MakeRoom(ref _sources, Count, found.Length);
        PooledArrays.MakeRoom(ref _shares, Count, found.Length);
        double largest = double.NegativeInfinity;
        foreach ((_, double term) in found)
        {
            largest = term > largest ? term : largest;
        }

        foreach ((int source, double term) in found)
        {
            (_sources[Count], _shares[Count]) = (source, (term - largest) * inverseEntropy);
            Count += _shares[Count] >= -depth ? 1 : 0;
        }

        return largest * inverseEntropy;
    }
}
