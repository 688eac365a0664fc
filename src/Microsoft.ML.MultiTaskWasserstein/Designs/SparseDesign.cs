using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// Sparse matrices, shared or one for each task, with any numbers of rows. Time and memory follow the non-zeros.
/// </summary>
internal sealed unsafe class SparseDesign : IDesign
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

    public bool IsShared => _columns.Matrices == 1;

    public double Entries { get; }

    public IEnumerable<Tensor> Tensors => _onDevice?.Tensors ?? [];

    private ComputeContext Compute => Rows.Compute;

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
        Compute.For(Rows.Tasks, this.ProductWork(), task =>
            AddColumns(task, factors + ((long)task * Features), sums + Rows.Starts[task])
        );
        return result;
    }

    public Tensor SquaredNorms()
    {
        double[] norms = [.. Enumerable.Range(0, _columns.Starts.Length).Select(_columns.SquaredNorm)];
        return Compute.Upload(norms, Features, _columns.Matrices).t().contiguous();
    }

    public Tensor Gram(Tensor rowWeights)
    {
        if (_onDevice is not null)
        {
            return this.GramByBatches(rowWeights);
        }

        Tensor gram = Compute.Zeros(Rows.Tasks, Features, Features);
        double* weights = rowWeights.expand(Rows.Shape).contiguous().Pointer();
        double* output = gram.Pointer();
        Compute.For(Rows.Tasks, GramWork(Features), task =>
            _columns.AddGram(
                task,
                new(weights + Rows.Starts[task], Rows.Counts[task]),
                output + ((long)task * Features * Features)
            )
        );
        return gram;
    }

    public double GramWork(int features)
    {
        // The tensor path multiplies dense copies, and the loops meet each pair of entries in a row once.
        double entriesInRow = this.EntriesOverTasks() / WorkCosts.Design.SparseEntry / Rows.Total * features / Features;
        return Rows.Total
            * (
                _onDevice is null
                    ? WorkCosts.Design.SparsePair * entriesInRow * entriesInRow / 2
                    : 2.0 * features * features
            );
    }

    public IDesign Select(Tensor features) =>
        new SparseDesign(_columns.Select(features.DownloadIndices(), (int)features.size(1)), Rows);

    public Tensor Columns(Tensor features, TaskBatch batch)
    {
        int[] chosen = features.DownloadIndices();
        int count = (int)features.size(1);
        Tensor copy = zeros([batch.Tasks.Length, count, batch.Rows], ScalarType.Float64, CPU);
        double* column = copy.Pointer();
        foreach (int task in batch.Tasks)
        {
            for (int index = 0; index < count; index++, column += batch.Rows)
            {
                _columns.AddTo(_columns.ColumnOf(task, chosen[(task * count) + index]), 1, column);
            }
        }

        return copy.to(Compute.Device);
    }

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

    public Tensor Column(int feature) => (_onDevice ?? new(_columns, Rows)).Column(feature);

    public IColumnCursor OpenCursor(Tensor values) => new Cursor(_columns, Rows.Starts, values.Pointer());

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddColumns(int task, double* factors, double* sums)
    {
        for (int feature = 0; feature < Features; feature++)
        {
            if (factors[feature] != 0)
            {
                _columns.AddTo(_columns.ColumnOf(task, feature), factors[feature], sums);
            }
        }
    }

    private sealed class Cursor(SparseColumns columns, int[] taskStarts, double* values) : IColumnCursor
    {
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Correlate(int feature, Span<double> results)
        {
            for (int task = 0; task < results.Length; task++)
            {
                results[task] = columns.Dot(columns.ColumnOf(task, feature), values + taskStarts[task]);
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Add(int feature, ReadOnlySpan<double> factors)
        {
            for (int task = 0; task < factors.Length; task++)
            {
                if (factors[task] != 0)
                {
                    columns.AddTo(columns.ColumnOf(task, feature), factors[task], values + taskStarts[task]);
                }
            }
        }

        public void Dispose() { }
    }
}
