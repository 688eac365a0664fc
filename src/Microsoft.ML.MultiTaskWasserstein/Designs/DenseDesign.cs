using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// Dense matrices, stacked with no padding. If the tasks have equally many rows, the matrices are a strided batch in
/// that memory, and each operation is one batched product. If not, it goes response by response.
/// </summary>
/// <param name="columns">X feature by feature and contiguous, [features, the rows of the distinct matrices].</param>
internal sealed unsafe class DenseDesign(Tensor columns, RowLayout rows) : IStorage
{
    private readonly long _length = columns.size(1);

    public RowLayout Rows => rows;

    public int Features { get; } = (int)columns.size(0);

    public int Matrices =>
        rows.IsEven ? (int)(_length / rows.Counts[0])
        : _length == rows.Total ? rows.Responses
        : rows.Tasks;

    public IEnumerable<Tensor> Tensors => [columns];

    private ComputeContext Compute => rows.Compute;

    /// <summary>The matrices of an even layout, [matrices, features, rows], with no copy.</summary>
    private Tensor Batch => columns.view(Features, Matrices, -1).transpose(0, 1);

    public IStorage For(RowLayout layout) => new DenseDesign(columns, layout);

    public Tensor Correlate(Tensor values)
    {
        if (rows.IsEven)
        {
            return Multiply(values, Batch.transpose(1, 2));
        }

        if (Compute.UseCpuLoops)
        {
            return ColumnLoops.Correlate(this, values);
        }

        Tensor terms = (columns.unsqueeze(1) * values.reshape(-1, _length)).view(Features, 1, -1);
        return rows.SumByResponse(terms).squeeze(2).t().contiguous();
    }

    public Tensor Predict(Tensor weights)
    {
        if (rows.IsEven)
        {
            return Multiply(weights, Batch);
        }

        if (!Compute.UseCpuLoops)
        {
            Tensor terms = rows.RepeatForRows(weights.t()).view(Features, -1, _length).mul_(columns.unsqueeze(1));
            return terms.sum(dim: 0).view(rows.Shape);
        }

        Tensor result = Compute.Zeros(rows.Shape);
        double* matrix = columns.Pointer();
        double* factors = weights.contiguous().Pointer();
        double* sums = result.Pointer();
        Compute.For(rows.Responses, this.ProductWork(), response => AddColumns(matrix, response, factors, sums));
        return result;
    }

    public IDesign Select(Tensor features) =>
        new DenseDesign(
            features.size(0) == 1 ? columns.index_select(0, features.squeeze(0))
            : rows.IsEven ? Pick(features.t(), responseAxis: 1).view(-1, rows.Total)
            : columns.gather(0, rows.RepeatForRows(features.t()).view(-1, _length)).view(-1, rows.Total),
            rows
        );

    public Tensor Stacked() => columns;

    public IColumnCursor OpenCursor(Tensor values, Tensor? mask = null)
    {
        long[] offsets = [.. Enumerable.Range(0, rows.Responses).Select(OffsetOf)];
        return new DenseColumnCursor(columns.Pointer(), _length, offsets, rows, values, mask);
    }

    public Tensor Columns(Tensor features, TaskBatch batch) =>
        rows.IsEven ? Pick(features, responseAxis: 0) : this.ColumnsOfSelection(features, batch);

    public Tensor Gram(Tensor rowWeights, int first = 0)
    {
        if (!rows.IsEven || rowWeights.size(1) > 1)
        {
            return this.GramByBatches(rowWeights, first);
        }

        // A weight that is the same on all rows lets the responses of a matrix share one product.
        Tensor plain = Compute.Product(Batch.From(1, first), Batch.transpose(1, 2));
        return plain.repeat(rows.Responses / Matrices, 1, 1).mul_(rowWeights.unsqueeze(2));
    }

    /// <summary>Where a response's rows start within a column.</summary>
    private long OffsetOf(int response) => rows.Starts[response] % _length;

    /// <summary>
    /// Each response's vector times its matrix: [responses, a] and [matrices, a, b] give [responses, b].
    /// </summary>
    private Tensor Multiply(Tensor vectors, Tensor matrices) =>
        Compute
            .Product(vectors.reshape(-1, Matrices, vectors.size(1)).transpose(0, 1), matrices)
            .transpose(0, 1)
            .reshape(vectors.size(0), -1);

    /// <summary>
    /// In an even layout, the columns that a table of features picks, each from its response's matrix. The rows are a
    /// further, last axis. Feature j of matrix m is line <c>j · matrices + m</c> of the memory.
    /// </summary>
    private Tensor Pick(Tensor features, int responseAxis)
    {
        Tensor lines = features;
        if (Matrices > 1)
        {
            IEnumerable<int> matrixOfResponse = Enumerable.Range(0, rows.Responses).Select(at => at % Matrices);
            Tensor numbers = Compute.UploadIndices(matrixOfResponse.Prepend(Matrices));
            lines = (features * numbers[0]).Offset(numbers.From(0, 1).unsqueeze(1 - responseAxis));
        }

        return columns.view(-1, rows.Counts[0]).index_select(0, lines.reshape(-1)).view([.. features.shape, -1]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddColumns(double* matrix, int response, double* factors, double* sums)
    {
        double* column = matrix + OffsetOf(response);
        factors += (long)response * Features;
        for (int feature = 0; feature < Features; feature++, column += _length)
        {
            if (factors[feature] != 0)
            {
                VectorMath.AddScaled(sums + rows.Starts[response], factors[feature], column, rows.Counts[response]);
            }
        }
    }
}
