using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// Sparse matrices with any numbers of rows. Time and memory follow the non-zeros.
/// </summary>
internal sealed unsafe class SparseDesign : IStorage
{
    private readonly SparseColumns _columns;

    // Null where the CPU loops are used.
    private readonly SparseEntryTensors? _onDevice;

    public SparseDesign(SparseColumns columns, RowLayout rows)
    {
        (_columns, Rows, Features) = (columns, rows, columns.Features);
        Entries = WorkCosts.Design.SparseEntry * columns.CountEntries();
        _onDevice = rows.Compute.UseCpuLoops ? null : new(columns, rows);
    }

    public RowLayout Rows { get; }

    public int Features { get; }

    public int Matrices => _columns.Matrices;

    public double Entries { get; }

    public IEnumerable<Tensor> Tensors => _onDevice?.Tensors ?? [];

    private ComputeContext Compute => Rows.Compute;

    public IStorage For(RowLayout layout) => new SparseDesign(_columns, layout);

    public Tensor Correlate(Tensor values) => _onDevice?.Correlate(values) ?? ColumnLoops.Correlate(this, values);

    public Tensor Predict(Tensor weights)
    {
        if (_onDevice is not null)
        {
            return _onDevice.Predict(weights);
        }

        Tensor result = Compute.Zeros(Rows.Shape);
        double* factors = weights.contiguous().Pointer();
        double* sums = result.Pointer();
        Compute.For(Rows.Responses, this.ProductWork(), response =>
            AddColumns(response, factors + ((long)response * Features), sums + Rows.Starts[response])
        );
        return result;
    }

    public Tensor Gram(Tensor rowWeights, int first = 0)
    {
        if (_onDevice is not null)
        {
            return this.GramByBatches(rowWeights, first);
        }

        Tensor gram = Compute.Zeros(Rows.Responses, Features, Features);
        double* weights = rowWeights.expand(Rows.Shape).contiguous().Pointer();
        double* output = gram.Pointer();
        Compute.For(Rows.Responses, GramWork(Features), response =>
            _columns.AddGram(
                response,
                new(weights + Rows.Starts[response], Rows.Counts[response]),
                output + ((long)response * Features * Features)
            )
        );
        return gram.From(1, first);
    }

    public double GramWork(int features)
    {
        // The tensor path multiplies dense copies, and the loops meet each pair of entries in a row once.
        double entriesInRow =
            this.EntriesOverResponses() / WorkCosts.Design.SparseEntry / Rows.Total * features / Features;
        return Rows.Total
            * (
                _onDevice is null
                    ? WorkCosts.Design.SparsePair * entriesInRow * entriesInRow / 2
                    : 2.0 * features * features
            );
    }

    public IDesign Select(Tensor features) =>
        new SparseDesign(_columns.Select(features.DownloadIndices(), (int)features.size(1)), Rows);

    public Tensor Stacked()
    {
        long length = Rows.Starts[_columns.Matrices];
        Tensor copy = zeros([Features, length], ScalarType.Float64, CPU);
        double* first = copy.Pointer();
        for (int column = 0; column < _columns.Starts.Length; column++)
        {
            (int feature, int matrix) = Math.DivRem(column, _columns.Matrices);
            _columns.AddTo(column, 1, first + (feature * length) + Rows.Starts[matrix]);
        }

        return copy.to(Compute.Device);
    }

    public IColumnCursor OpenCursor(Tensor values, Tensor? mask = null) =>
        new Cursor(_columns, Rows.Starts, values.Pointer(), mask is null ? null : mask.Pointer());

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddColumns(int response, double* factors, double* sums)
    {
        for (int feature = 0; feature < Features; feature++)
        {
            if (factors[feature] != 0)
            {
                _columns.AddTo(_columns.ColumnOf(response, feature), factors[feature], sums);
            }
        }
    }

    private sealed class Cursor(SparseColumns columns, int[] responseStarts, double* values, double* mask)
        : IColumnCursor
    {
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Correlate(int feature, Span<double> results)
        {
            for (int response = 0; response < results.Length; response++)
            {
                results[response] = columns.Dot(columns.ColumnOf(response, feature), values + responseStarts[response]);
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Add(int feature, ReadOnlySpan<double> factors)
        {
            for (int response = 0; response < factors.Length; response++)
            {
                if (factors[response] == 0)
                {
                    continue;
                }

                int column = columns.ColumnOf(response, feature);
                int start = responseStarts[response];
                if (mask is null)
                {
                    columns.AddTo(column, factors[response], values + start);
                }
                else
                {
                    columns.AddTo(column, factors[response], values + start, mask + start);
                }
            }
        }

        public void Dispose() { }
    }
}
