using System.Diagnostics.Metrics;
using System.Runtime.InteropServices;
using TorchSharp;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>Access to float64 tensors' memory, and the reductions that end on the host.</summary>
internal static class TensorExtensions
{
    /// <summary>exp is many times slower where it underflows, so smaller arguments are treated as −∞.</summary>
    private const double SmallestExponent = -600;

    /// <summary>On a GPU, each read waits for all that was launched before it.</summary>
    private static readonly Counter<long> Reads = new Meter("Microsoft.ML.MultiTaskWasserstein").CreateCounter<long>(
        "mtw.device_reads"
    );

    /// <summary>
    /// Counts a wait for the device that is no download: an upload, or an operation whose result's size the host needs.
    /// </summary>
    public static void CountRead(int count = 1) => Reads.Add(count);

    /// <summary>The memory of a contiguous CPU tensor.</summary>
    public static unsafe Span<double> AsSpan(this Tensor tensor) =>
        new(tensor.Pointer(), checked((int)tensor.NumberOfElements));

    /// <summary>The first element of a contiguous CPU tensor, which may be longer than a span can be.</summary>
    public static unsafe double* Pointer(this Tensor tensor)
    {
        if (tensor.NumberOfElements < 1 << 27)
        {
            fixed (byte* first = &MemoryMarshal.GetReference(tensor.bytes))
            {
                return (double*)first;
            }
        }

        using Tensor flat = tensor.view(-1);
        using Tensor head = flat.narrow(0, 0, 1);
        return head.Pointer();
    }

    public static double[] Download(this Tensor tensor)
    {
        Reads.Add(1);
        using var scope = NewDisposeScope();
        return (tensor.device_type == DeviceType.CPU ? tensor : tensor.cpu()).contiguous().AsSpan().ToArray();
    }

    /// <summary>The entries of several tensors, in a single read.</summary>
    public static double[][] Download(params Tensor[] tensors)
    {
        using var scope = NewDisposeScope();
        return Array.ConvertAll(OnHost(tensors), tensor => tensor.AsSpan().ToArray());
    }

    /// <summary>
    /// Contiguous CPU tensors with the same entries, in a single read. Nothing is copied that need not be.
    /// </summary>
    public static Tensor[] OnHost(params Tensor[] tensors)
    {
        Reads.Add(1);
        return tensors[0].device_type == DeviceType.CPU
            ? Array.ConvertAll(tensors, tensor => tensor.contiguous())
            : cat([.. tensors.Select(tensor => tensor.reshape(-1))])
                .cpu()
                .split([.. tensors.Select(tensor => tensor.NumberOfElements)]);
    }

    /// <summary>The part along an axis from some index on.</summary>
    public static Tensor From(this Tensor tensor, int axis, long first) =>
        first == 0 ? tensor : tensor.narrow(axis, first, tensor.size(axis) - first);

    /// <summary>
    /// Adds the slices of some terms along an axis to this tensor's slices at some indices, in place. On a GPU
    /// <c>scatter_add_</c> adds in no fixed order, so there the indices are sorted first, by <c>index_put_</c>.
    /// </summary>
    public static Tensor AddAt(this Tensor sums, int axis, Tensor indices, Tensor terms)
    {
        using var scope = NewDisposeScope();
        if (sums.device_type == DeviceType.CPU)
        {
            long[] shape = [.. terms.shape.Select(_ => 1L)];
            shape[axis] = indices.NumberOfElements;
            sums.scatter_add_(axis, indices.view(shape).expand_as(terms), terms);
        }
        else
        {
            sums.transpose(0, axis).index_put_(terms.transpose(0, axis), [indices], accumulate: true);
        }

        return sums;
    }

    /// <summary>Whether two tensors have the same entries, which the host must wait for.</summary>
    public static bool IsSameAs(this Tensor tensor, Tensor other)
    {
        Reads.Add(1);
        return tensor.Equals(other);
    }

    /// <summary>The entries of an Int64 tensor, in row-major order.</summary>
    public static int[] DownloadIndices(this Tensor indices)
    {
        Reads.Add(1);
        using var scope = NewDisposeScope();
        return MemoryMarshal.Cast<byte, int>(indices.to(ScalarType.Int32, CPU).contiguous().bytes).ToArray();
    }

    /// <summary>The entries of a Boolean tensor, as 0 or 1.</summary>
    public static byte[] DownloadMask(this Tensor mask)
    {
        Reads.Add(1);
        using var scope = NewDisposeScope();
        return mask.cpu().contiguous().bytes.ToArray();
    }

    /// <summary>The values of tensors with one number each, in a single read.</summary>
    public static unsafe double[] Read(params Tensor[] singles)
    {
        if (singles[0].device_type != DeviceType.CPU)
        {
            using var scope = NewDisposeScope();
            return cat([.. singles.Select(single => single.reshape(1))]).Download();
        }

        Reads.Add(1);
        return Array.ConvertAll(singles, static single => *single.Pointer());
    }

    public static double Total(this Tensor tensor)
    {
        using Tensor sum = tensor.sum();
        return Value(sum);
    }

    public static double Largest(this Tensor tensor)
    {
        using Tensor largest = tensor.max();
        return Value(largest);
    }

    public static double Smallest(this Tensor tensor)
    {
        using Tensor smallest = tensor.min();
        return Value(smallest);
    }

    public static double Inner(this Tensor left, Tensor right)
    {
        using Tensor product = left * right;
        return product.Total();
    }

    /// <summary>The inner product of each row of two matrices, [rows, 1], with no temporary of their size.</summary>
    public static Tensor InnerByRow(this Tensor left, Tensor right) =>
        left.unsqueeze(1).bmm(right.unsqueeze(2)).squeeze(2);

    /// <summary>Counts the true entries along the last axis, and returns the largest count.</summary>
    public static int MaxCountPerRow(this Tensor mask)
    {
        using Tensor largest = mask.LargestCount();
        return (int)Value(largest);
    }

    /// <summary>The same, left on the device.</summary>
    public static Tensor LargestCount(this Tensor mask)
    {
        using Tensor counts = mask.sum(-1, type: ScalarType.Float64);
        return counts.max();
    }

    /// <summary>exp in place, exactly 0 below e^−600.</summary>
    public static Tensor ExpOrZeroInPlace(this Tensor exponents) =>
        exponents.ClampMinInPlace(SmallestExponent - 1).exp_().ZeroAtMostInPlace(Math.Exp(SmallestExponent));

    /// <summary>
    /// Solves with the matrices whose lower Cholesky factors these are. Two triangular solves do not copy the factors,
    /// as cholesky_solve does.
    /// </summary>
    public static Tensor CholeskySolve(this Tensor factors, Tensor rightSide) =>
        linalg.solve_triangular(
            factors.transpose(1, 2),
            linalg.solve_triangular(factors, rightSide, upper: false),
            upper: true
        );

    /// <summary>
    /// Lower Cholesky factors for a preconditioner. Where rounding has made a matrix indefinite its diagonal is raised
    /// in place, which costs only some conjugate gradient steps.
    /// </summary>
    public static Tensor RobustCholesky(this Tensor matrices)
    {
        for (double inflation = 1e-12; ; inflation *= 100)
        {
            (Tensor factors, Tensor failures) = linalg.cholesky_ex(matrices);
            if (failures.IsNonZero().MaxCountPerRow() == 0 || inflation > 1)
            {
                return factors;
            }

            Tensor diagonal = matrices.diagonal(0, 1, 2);
            diagonal.AddInPlace(diagonal.abs().amax([1], keepdim: true), inflation);
        }
    }

    private static double Value(Tensor single) => Read(single)[0];
}
