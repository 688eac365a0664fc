using System.Collections.Concurrent;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Preprocessing;

/// <summary>
/// The <see cref="RowMoments"/> of each fold's own rows, each worked out once on whichever thread first asks. A fit on
/// other folds, or on all rows, adds those of its parts.
/// </summary>
/// <param name="foldOfRow">Each row's fold; null if there are none.</param>
internal sealed class MomentStore(int[]? foldOfRow) : IDisposable
{
    /// <summary>Without folds, a long task is cut into so many parts, which threads can share.</summary>
    private const int Parts = 4;

    private const int FewestRowsToCut = 4000;

    private readonly ConcurrentDictionary<(int Matrices, int Matrix, int Part), Lazy<RowMoments>> _known = [];

    private readonly ConcurrentDictionary<Lazy<RowMoments>, bool> _begun = [];

    /// <summary>The parts of one matrix's rows.</summary>
    /// <param name="data">All rows, or all but those of one fold.</param>
    /// <param name="matrices">How many the dataset has.</param>
    /// <param name="places">Those of its task's rows that have every label.</param>
    public RowMoments[] Of(Dataset data, int matrix, int matrices, int[] places, ComputeContext compute)
    {
        int[] rows = data.Tasks[matrix].Rows;
        int cuts = places.Length < FewestRowsToCut ? 1 : Parts;
        Lazy<RowMoments>[] parts =
        [
            .. places
                .GroupBy(place => foldOfRow?[rows[place]] ?? place % cuts)
                .OrderBy(part => part.Key)
                .Select(part =>
                    _known.GetOrAdd(
                        (matrices, matrix, part.Key),
                        new Lazy<RowMoments>(() => Measure(data, matrix, matrices, [.. part]))
                    )
                ),
        ];

        // Folds that start side by side first take the parts that no other has begun.
        double work = (double)places.Length * data.FeatureCount * data.FeatureCount;
        compute.For(parts.Length, work, index => _ = _begun.TryAdd(parts[index], true) ? parts[index].Value : null);
        return Array.ConvertAll(parts, part => part.Value);
    }

    public void Dispose()
    {
        foreach (Lazy<RowMoments> part in _known.Values.Where(lazy => lazy.IsValueCreated))
        {
            part.Value.Dispose();
        }
    }

    private static RowMoments Measure(Dataset data, int matrix, int matrices, int[] places)
    {
        T[] Pick<T>(T[] values) => Array.ConvertAll(places, place => values[place]);
        return new(
            data,
            Pick(data.Tasks[matrix].Rows),
            [
                .. Enumerable
                    .Range(0, data.Responses / matrices)
                    .Select(repeat => Pick(data.Response(matrix + (repeat * matrices)).Labels)),
            ]
        );
    }
}
