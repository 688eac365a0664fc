using System.Buffers;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.LogSumExp;

/// <summary>
/// The softmax weights of one vector of scalings, as a sparse matrix with a run of origins for each destination.
/// </summary>
internal sealed unsafe class SearchedTerms : ISparseBlock
{
    public const int BytesPerTerm = sizeof(int) + sizeof(double);

    // The destinations that have softmax weights. The run of the k-th ends where the next one's starts.
    private readonly List<(int Destination, int End)> _runs = [];
    private int[] _origins = ArrayPool<int>.Shared.Rent(1 << 12);
    private double[] _weights = ArrayPool<double>.Shared.Rent(1 << 12);

    /// <param name="search">Finds the terms, in units of cost.</param>
    /// <param name="entropy">ε.</param>
    /// <param name="depth">Terms whose exponent is this far below a destination's largest are left out.</param>
    /// <param name="skipped">
    /// Not 0 for the destinations that keep their log-sums and get no softmax weights. It may be empty.
    /// </param>
    /// <param name="logSums">Receives the log of each destination's sum.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public SearchedTerms(
        ITermSearch search,
        double entropy,
        double depth,
        ReadOnlySpan<byte> skipped,
        Span<double> logSums
    )
    {
        List<(int Origin, double Term)> found = [];
        for (int destination = 0; destination < logSums.Length; destination++)
        {
            if (skipped.IsEmpty || skipped[destination] == 0)
            {
                found.Clear();
                search.Find(destination, depth * entropy, found);
                logSums[destination] = AddExponents(CollectionsMarshal.AsSpan(found), 1 / entropy, depth);
                _runs.Add((destination, Count));
            }
        }

        TensorPrimitives.Exp<double>(Weights, _weights);
        Work = (WorkCosts.Kernel.SearchedTerm * Count) + (WorkCosts.MemoryRead * logSums.Length);
        int start = 0;
        foreach ((int destination, int end) in _runs)
        {
            Span<double> terms = _weights.AsSpan(start..end);
            double sum = TensorPrimitives.Sum<double>(terms);
            TensorPrimitives.Multiply(terms, 1 / sum, terms);
            (logSums[destination], start) = (logSums[destination] + Math.Log(sum), end);
        }
    }

    /// <summary>The number of softmax weights.</summary>
    public int Count { get; private set; }

    public double Work { get; }

    public ReadOnlySpan<double> Weights => _weights.AsSpan(0, Count);

    /// <summary>The origin of each softmax weight.</summary>
    public IEnumerable<int> Origins => _origins.Take(Count);

    /// <summary>The destination of each softmax weight.</summary>
    public IEnumerable<int> Destinations =>
        _runs.SelectMany((run, index) => Enumerable.Repeat(run.Destination, run.End - StartOf(index)));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Average(double* originValues, double* result)
    {
        int term = 0;
        foreach ((int destination, int end) in CollectionsMarshal.AsSpan(_runs))
        {
            double sum = 0;
            for (; term < end; term++)
            {
                sum += _weights[term] * originValues[_origins[term]];
            }

            result[destination] = sum;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Spread(double* destinationMasses, double* result)
    {
        int term = 0;
        foreach ((int destination, int end) in CollectionsMarshal.AsSpan(_runs))
        {
            for (double mass = destinationMasses[destination]; term < end; term++)
            {
                result[_origins[term]] += _weights[term] * mass;
            }
        }
    }

    /// <summary>
    /// Writes the softmax weights of some origins in some destinations into a matrix [origins, destinations] of zeros.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WriteBetween(ArraySegment<int> origins, ArraySegment<int> destinations, Span<double> matrix)
    {
        ILookup<int, int> rowsOf = Enumerable.Range(0, origins.Count).ToLookup(row => origins[row]);
        var byDestination = Comparer<(int Destination, int)>.Create(
            (first, second) => first.Destination - second.Destination
        );
        for (int column = 0; column < destinations.Count; column++)
        {
            int run = _runs.BinarySearch((destinations[column], 0), byDestination);
            for (int term = run < 0 ? 0 : StartOf(run); run >= 0 && term < _runs[run].End; term++)
            {
                foreach (int row in rowsOf[_origins[term]])
                {
                    matrix[(row * destinations.Count) + column] = _weights[term];
                }
            }
        }
    }

    public void Dispose()
    {
        ArrayPool<int>.Shared.Return(_origins);
        ArrayPool<double>.Shared.Return(_weights);
    }

    private int StartOf(int run) => run == 0 ? 0 : _runs[run - 1].End;

    /// <summary>Stores the exponents that count, less the largest, and returns that.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double AddExponents(ReadOnlySpan<(int Origin, double Term)> found, double inverseEntropy, double depth)
    {
        PooledArrays.Reserve(ref _origins, Count, found.Length);
        PooledArrays.Reserve(ref _weights, Count, found.Length);
        double largest = double.NegativeInfinity;
        foreach ((_, double term) in found)
        {
            largest = term > largest ? term : largest;
        }

        foreach ((int origin, double term) in found)
        {
            (_origins[Count], _weights[Count]) = (origin, (term - largest) * inverseEntropy);
            Count += _weights[Count] >= -depth ? 1 : 0;
        }

        return largest * inverseEntropy;
    }
}
