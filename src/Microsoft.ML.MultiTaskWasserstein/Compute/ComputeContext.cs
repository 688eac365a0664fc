using Microsoft.ML.MultiTaskWasserstein.Checks;
using TorchSharp;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>
/// Where and how tensor work runs. Work is cut into the same pieces at any thread count, so results never depend on it.
/// </summary>
/// <param name="Device">The device of every tensor.</param>
/// <param name="UseCpuLoops">
/// Whether the hottest loops run as vectorised code on the tensors' memory instead of as tensor operations.
/// </param>
/// <param name="Threads">How many pieces of work may run at once.</param>
internal sealed record ComputeContext(Device Device, bool UseCpuLoops, int Threads)
{
    /// <summary>The memory that was free on a GPU before the first fit. Null on a CPU, or if it is not known.</summary>
    public long? DeviceBytes { get; init; }

    /// <summary>
    /// The most that the tensors of one allocation may take. They pass through the host's memory too.
    /// </summary>
    public long AvailableBytes => Math.Min(Limits.AvailableBytes, DeviceBytes ?? long.MaxValue);

    /// <summary>
    /// The factor on the <see cref="WorkCosts"/> of calls. In the time of a launch, a GPU does at least so many times
    /// the arithmetic that a core does in the time of a call.
    /// </summary>
    public double CallFactor => Device.type == DeviceType.CUDA ? 16 : 1;

    public static ComputeContext On(Device device, int threads, bool forceTensorOperations = false)
    {
        if (device.type != DeviceType.CUDA)
        {
            return new(device, device.type == DeviceType.CPU && !forceTensorOperations, threads);
        }

        return new(device, UseCpuLoops: false, threads) { DeviceBytes = CudaDevice.WarmUp(device) };
    }

    /// <summary>Refuses tensors that the host or the device has too little memory for.</summary>
    public void CheckBytes(double bytes, string what, string remedy)
    {
        Limits.CheckBytes(bytes, what, remedy);
        if (bytes > DeviceBytes)
        {
            throw new ArgumentException(
                $"{what} would need {Limits.Size(bytes)}, and the GPU has "
                    + $"{Limits.Size(DeviceBytes.Value)} free. {remedy} Or set MLContext.GpuDeviceId to null, to "
                    + "train on the CPU."
            );
        }
    }

    public Tensor Zeros(params long[] shape) => zeros(shape, ScalarType.Float64, Device);

    public Tensor Empty(params long[] shape) => empty(shape, ScalarType.Float64, Device);

    public Tensor Upload(ReadOnlySpan<double> values, params long[] shape)
    {
        Tensor host = empty(shape, ScalarType.Float64, CPU);
        ArgumentOutOfRangeException.ThrowIfNotEqual(values.Length, host.NumberOfElements);
        values.CopyTo(host.AsSpan());
        TensorExtensions.CountRead();
        return Device.type == DeviceType.CPU ? host : host.to(Device, disposeAfter: true);
    }

    public Tensor UploadIndices(IEnumerable<int> indices)
    {
        TensorExtensions.CountRead();
        return tensor(indices.Select(index => (long)index).ToArray(), ScalarType.Int64, Device);
    }

    /// <summary>
    /// The indices of a batch, [..., groups, k], as one list of indices into the groups laid end to end.
    /// </summary>
    public Tensor FlatIndices(Tensor indices, long groups, int groupLength) =>
        (
            indices
            - UploadIndices(Enumerable.Range(0, (int)groups).Select(group => checked(-group * groupLength)))
                .unsqueeze(1)
        ).reshape(-1);

    /// <summary>Runs independent pieces of work side by side. The caller must be in <see cref="TorchMode"/>.</summary>
    public void For(int count, Action<int> body) => ParallelWork.Run(count, Threads, body);

    /// <summary>
    /// As <see cref="For(int, Action{int})"/>, but on this thread alone if the <see cref="WorkCosts"/> of all pieces
    /// are small.
    /// </summary>
    public void For(int count, double work, Action<int> body)
    {
        if (work >= WorkCosts.WorthAThread && Threads > 1)
        {
            For(count, body);
            return;
        }

        for (int piece = 0; piece < count; piece++)
        {
            body(piece);
        }
    }

    /// <summary>A function of each item, side by side if the <see cref="WorkCosts"/> of one is enough.</summary>
    public TResult[] Map<T, TResult>(T[] items, double workOfEach, Func<T, TResult> function)
    {
        var results = new TResult[items.Length];
        For(items.Length, items.Length * workOfEach, index => results[index] = function(items[index]));
        return results;
    }

    /// <summary>An operation on each matrix of some batches, shared between the threads when it is large.</summary>
    public Tensor ForEachMatrix(Tensor[] batches, double work, Func<Tensor[], Tensor> operation)
    {
        if (work < WorkCosts.WorthAThread || Device.type != DeviceType.CPU || batches[0].size(0) == 1)
        {
            return operation(batches);
        }

        Tensor[][] chunks = Array.ConvertAll(batches, batch => batch.chunk(8));
        var results = new Tensor?[chunks[0].Length];
        try
        {
            For(results.Length, piece =>
            {
                using var scope = NewDisposeScope();
                results[piece] = operation(Array.ConvertAll(chunks, pieces => pieces[piece])).DetachFromDisposeScope();
            });
            return cat(results!);
        }
        finally
        {
            Array.ForEach(results, result => result?.Dispose());
        }
    }

    /// <summary>
    /// For symmetric matrices [b, n, n]: each eigenvalue followed by its vector, [b, n, 1 + n], from the least on.
    /// </summary>
    public Tensor Spectra(Tensor matrices) =>
        ForEachMatrix([matrices], WorkCosts.Eigendecomposition * matrices.NumberOfElements * matrices.size(1), batch =>
        {
            using var scope = NewDisposeScope();
            (Tensor values, Tensor vectors) = linalg.eigh(batch[0], 'L');
            return cat([values.unsqueeze(2), vectors.transpose(1, 2)], 2).MoveToOuterDisposeScope();
        });

    /// <summary>The batched product [b, m, k] × [b, k, n], shared between the threads when it is large.</summary>
    public Tensor Product(Tensor left, Tensor right)
    {
        long[] size = left.shape;
        long batch = size[0];
        long rows = size[1];
        long columns = right.size(2);

        double work = (double)batch * size[2] * ((2.0 * rows * columns) + (WorkCosts.MemoryRead * (rows + columns)));
        if (work < WorkCosts.WorthAThread || Device.type != DeviceType.CPU)
        {
            return left.bmm(right);
        }

        int axis =
            batch > 1 ? 0
            : rows >= columns ? 1
            : 2;
        Tensor result = Empty(batch, rows, columns);
        long length = result.size(axis);
        int pieces = (int)Math.Min(length, Math.Clamp(work / WorkCosts.WorthAThread, 2, axis == 0 ? 16 : 4));
        For(pieces, work, piece =>
        {
            using var scope = NewDisposeScope();
            long start = length * piece / pieces;
            long count = (length * (piece + 1) / pieces) - start;
            Tensor a = axis == 2 ? left : left.narrow(axis, start, count);
            Tensor b = axis == 1 ? right : right.narrow(axis, start, count);
            result.narrow(axis, start, count).copy_(a.bmm(b));
        });
        return result;
    }
}
