using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport;

/// <summary>
/// The shares that a <see cref="SearchKernel"/> found, applied in CPU loops or as tensors of their entries.
/// </summary>
internal sealed unsafe class SearchedShares : Shares
{
    private readonly SparseShareLine[] _lines;
    private readonly ComputeContext _compute;
    private readonly int _length;

    // Null for the CPU loops.
    private readonly EntryShares? _entries;

    public SearchedShares(SparseShareLine[] lines, Tensor logSums, ComputeContext compute)
    {
        (_lines, _compute, _length, LogSums) = (
            Array.ConvertAll(lines, Own),
            compute,
            (int)logSums.size(1),
            Keep(logSums)
        );
        Work = lines.Sum(line => (WorkCosts.Kernel.SearchedShare * line.Count) + (WorkCosts.MemoryRead * _length));
        Tensor Indices(Func<SparseShareLine, IEnumerable<int>> points) =>
            compute.UploadIndices(
                lines.SelectMany((line, index) => points(line).Select(point => point + (index * _length)))
            );
        _entries = compute.UseCpuLoops
            ? null
            : Own(
                new EntryShares(
                    logSums.alias(),
                    cat([.. lines.Select(line => compute.Upload(line.Shares, line.Count))]),
                    Indices(line => line.Sources),
                    Indices(line => line.Targets)
                )
            );
    }

    private delegate void LineProduct(SparseShareLine line, ReadOnlySpan<double> input, Span<double> result);

    public override Tensor LogSums { get; }

    public override double Work { get; }

    public override Tensor Average(Tensor sourceValues) =>
        _entries?.Average(sourceValues)
        ?? OnMemory(sourceValues, static (line, input, result) => line.Average(input, result));

    public override Tensor Spread(Tensor targetMasses) =>
        _entries?.Spread(targetMasses)
        ?? OnMemory(targetMasses, static (line, input, result) => line.Spread(input, result));

    /// <inheritdoc cref="IKernel.SharesBetween"/>
    public Tensor Between(Tensor sources, Tensor targets)
    {
        (int rows, int columns, int tasks) = ((int)sources.size(2), (int)targets.size(1), (int)sources.size(1));
        (int[] allSources, int[] allTargets) = (sources.DownloadIndices(), targets.DownloadIndices());
        Tensor result = zeros([.. sources.shape, columns], ScalarType.Float64, CPU);
        double* matrices = result.Pointer();
        _compute.For(_lines.Length, Work, line =>
            _lines[line]
                .WriteBetween(
                    new(allSources, line * rows, rows),
                    new(allTargets, line / tasks * columns, columns),
                    new(matrices + ((long)line * rows * columns), rows * columns)
                )
        );
        return result.to(_compute.Device);
    }

    private Tensor OnMemory(Tensor values, LineProduct multiply)
    {
        Tensor result = _compute.Zeros(values.shape);
        double* input = values.contiguous().Pointer();
        double* output = result.Pointer();
        _compute.For(_lines.Length, Work, line =>
            multiply(
                _lines[line],
                new(input + ((long)line * _length), _length),
                new(output + ((long)line * _length), _length)
            )
        );
        return result;
    }
}
