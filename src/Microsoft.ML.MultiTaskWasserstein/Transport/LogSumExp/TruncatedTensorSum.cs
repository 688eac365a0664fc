using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry.Tables;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.LogSumExp;

/// <summary>
/// The tensor twin of <see cref="TruncatedLogSumExp"/>, for a table of costs. A run is one vector on one tile of
/// destinations, and a row is one origin that may count in a run.
/// </summary>
internal static class TruncatedTensorSum
{
    private const int Width = CostAxis.TileSize;

    /// <summary>Tiles are taken so many at a time that vectors × tiles × origins stays below this.</summary>
    private const long MostBounds = 1 << 22;

    /// <summary>
    /// The exponents of run k are raised by k times this, so that one sort orders them run by run. It exceeds any
    /// exponent that matters, and its multiples are still exact whole numbers.
    /// </summary>
    private const double Lift = 1e11;

    public static Softmax Apply(
        DeviceAxis axis,
        Tensor logScalings,
        double entropy,
        double depth,
        SkippedDestinations? skipped
    )
    {
        using var scope = NewDisposeScope();
        (Tensor costs, Tensor minima, Tensor destinations) = axis.Tiles();
        Tensor isLive = skipped?.Mask.all(0).logical_not().take(destinations).any(1)
            ?? ones_like(destinations.select(1, 0));
        Tensor logSums = skipped?.LogBounds.clone() ?? empty_like(logScalings);
        Tensor potentials = logScalings.Times(entropy);
        Tensor live = isLive.nonzero().view(-1);
        TensorExtensions.CountRead();
        Tensor[][] parts =
        [
            .. live.split(Math.Max(1, MostBounds / logScalings.NumberOfElements))
                .Where(tiles => tiles.NumberOfElements > 0)
                .Select(tiles =>
                {
                    using var inner = NewDisposeScope();
                    Tensor[] entries = Sum(
                        costs,
                        minima,
                        tiles,
                        destinations.index_select(0, tiles),
                        potentials,
                        entropy,
                        depth,
                        logSums
                    );
                    return Array.ConvertAll(entries, entry => entry.MoveToOuterDisposeScope());
                }),
            [potentials.view(-1).narrow(0, 0, 0), live.narrow(0, 0, 0), live.narrow(0, 0, 0)],
        ];
        Tensor Joined(int kind) => cat([.. parts.Select(part => part[kind])]);
        return new EntrySoftmax(logSums, Joined(0), Joined(1), Joined(2));
    }

    /// <summary>
    /// Writes some tiles' log-sums, and returns the softmax weights, origins and destinations of their entries.
    /// </summary>
    private static Tensor[] Sum(
        Tensor costs,
        Tensor minima,
        Tensor tiles,
        Tensor destinations,
        Tensor potentials,
        double entropy,
        double depth,
        Tensor logSums
    )
    {
        (long vectors, long length, long count) = (potentials.size(0), potentials.size(1), tiles.size(0));
        Tensor Range(long end, long step = 1) => TensorArithmetic.Range(end, step, potentials.device);
        Tensor tileOfRun = tiles.repeat(vectors);
        Tensor vectorStarts = Range(vectors, length).repeat_interleave(count);
        Tensor Terms(Tensor runs, Tensor origins) =>
            potentials.take(vectorStarts.take(runs).Offset(origins)).unsqueeze(1)
            - costs.index(TensorIndex.Tensor(tileOfRun.take(runs)), TensorIndex.Tensor(origins));

        // The origin that is best at the tile's nearest destination gives every destination of the tile a term to beat.
        Tensor bounds = (potentials.unsqueeze(1) - minima.index_select(0, tiles)).view(-1, length);
        (Tensor highest, Tensor best) = bounds.max(1, keepdim: true);
        Tensor floors = Terms(Range(vectors * count), best.view(-1))
            .amin([1], keepdim: true)
            .AddInPlace(-depth * entropy)
            .ClampMinInPlace(double.MinValue);
        Tensor[] rows = bounds.ge(floors).scatter_(1, best, ones_like(best, ScalarType.Bool)).nonzero().unbind(1);
        (Tensor run, Tensor origin) = (rows[0].contiguous(), rows[1].contiguous());
        Tensor terms = Terms(run, origin).MultiplyInPlace(1 / entropy);

        // Each run is lifted clear above the one before, so once they are sorted each ends with its own largest terms.
        Tensor lifted = (
            terms - highest.MultiplyInPlace(1 / entropy).ClampMinInPlace(double.MinValue).index_select(0, run)
        )
            .ClampMinInPlace(-Lift / 2)
            .AddInPlace(run.to_type(ScalarType.Float64).unsqueeze(1), Lift);
        Tensor lastRows = searchsorted(run, Range(vectors * count), right: true) - ones_like(tileOfRun);
        Tensor largest = terms
            .gather(0, lifted.t().contiguous().argsort(1).t().index_select(0, lastRows))
            .ClampMinInPlace(double.MinValue);
        terms.sub_(largest.index_select(0, run)).ExpOrZeroInPlace();
        Tensor sums = zeros_like(largest).AddAt(0, run, terms);
        Tensor destinationsOfRun = destinations.repeat(vectors, 1).Offset(vectorStarts.unsqueeze(1));
        logSums.view(-1).scatter_(0, destinationsOfRun.view(-1), sums.log().AddInPlace(largest).view(-1));

        // A last tile that is not full repeats its last destination, which must get its softmax weights only once.
        Tensor isRepeat = cat(
            [
                zeros_like(destinations.narrow(1, 0, 1), ScalarType.Bool),
                destinations.narrow(1, 1, Width - 1).eq(destinations.narrow(1, 0, Width - 1)),
            ],
            1
        );
        Tensor weights = terms.div_(
            sums.ClampMinInPlace(1).FillWhere(isRepeat.repeat(vectors, 1), double.PositiveInfinity).index_select(0, run)
        );
        Tensor kept = weights.IsAbove(Math.Exp(-depth) / length);
        Tensor[] entries = kept.nonzero().unbind(1);
        TensorExtensions.CountRead(2);
        (TensorIndex row, TensorIndex lane) = (TensorIndex.Tensor(entries[0]), TensorIndex.Tensor(entries[1]));
        return
        [
            weights.index(row, lane),
            vectorStarts.take(run).Offset(origin).take(entries[0]),
            destinationsOfRun.index(TensorIndex.Tensor(run.take(entries[0])), lane),
        ];
    }
}
