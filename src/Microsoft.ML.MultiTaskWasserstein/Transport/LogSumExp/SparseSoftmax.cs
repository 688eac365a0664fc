using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry.Tables;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.LogSumExp;

/// <summary>
/// Softmax weights of which few count, in blocks that the CPU's threads apply side by side. <see cref="EntrySoftmax"/>
/// is the tensor twin.
/// </summary>
internal sealed unsafe class SparseSoftmax : Softmax
{
    private readonly ComputeContext _compute;
    private readonly long _blockSize;
    private readonly Softmax? _onTensors;

    /// <param name="blocks">Of the vectors in their order. The softmax takes them over.</param>
    /// <param name="vectorsInBlock">The last block may have fewer.</param>
    /// <param name="logSums">[vectors, points].</param>
    /// <param name="onTensors">
    /// The same weights on the device, where that does the products. It is taken over too.
    /// </param>
    public SparseSoftmax(
        ISparseBlock[] blocks,
        int vectorsInBlock,
        Tensor logSums,
        ComputeContext compute,
        Softmax? onTensors = null
    )
    {
        Blocks = Array.ConvertAll(blocks, Own);
        LogSums = Keep(logSums);
        Work = blocks.Sum(block => block.Work);
        _compute = compute;
        _blockSize = vectorsInBlock * logSums.size(1);
        _onTensors = onTensors is null ? null : Own(onTensors);
    }

    private delegate void Product(ISparseBlock block, double* input, double* result);

    public IReadOnlyList<ISparseBlock> Blocks { get; }

    public override Tensor LogSums { get; }

    public override double Work { get; }

    /// <summary>
    /// The log-sum-exp along one axis of tabulated costs: the CPU twin of <see cref="TensorAxisSoftmax"/>.
    /// </summary>
    public static SparseSoftmax Along(
        CostAxis axis,
        Tensor logScalings,
        double entropy,
        double depth,
        SkippedDestinations? skipped,
        ComputeContext compute
    )
    {
        // The vectors of a block read each destination's costs while they are in the cache.
        long vectors = logScalings.size(0);
        int inBlock = (int)(
            vectors / skipped?.Mask.size(0) ?? Math.Min((vectors + 1) / 2, Math.Max(8, 8192 / axis.Length))
        );
        var blocks = new ISparseBlock[(vectors + inBlock - 1) / inBlock];
        Tensor logSums = skipped?.LogBounds.clone() ?? empty_like(logScalings);
        double* input = logScalings.Pointer();
        double* output = logSums.Pointer();
        bool* mask = skipped is null ? null : (bool*)skipped.Mask.Pointer();
        compute.For(blocks.Length, logScalings.NumberOfElements * WorkCosts.Kernel.TruncatedSearch, block =>
        {
            long first = (long)block * inBlock;
            blocks[block] = new TruncatedLogSumExp(
                axis,
                (int)Math.Min(inBlock, vectors - first),
                entropy,
                depth,
                mask is null ? null : mask + (block * axis.Length),
                input + (first * axis.Length),
                output + (first * axis.Length)
            );
        });
        return new(blocks, inBlock, logSums, compute);
    }

    public override Tensor Average(Tensor originValues) =>
        _onTensors?.Average(originValues)
        ?? OnMemory(originValues, static (block, input, result) => block.Average(input, result));

    public override Tensor Spread(Tensor destinationMasses) =>
        _onTensors?.Spread(destinationMasses)
        ?? OnMemory(destinationMasses, static (block, input, result) => block.Spread(input, result));

    private Tensor OnMemory(Tensor values, Product multiply)
    {
        Tensor result = _compute.Zeros(values.shape);
        double* input = values.contiguous().Pointer();
        double* output = result.Pointer();
        _compute.For(Blocks.Count, Work, block =>
            multiply(Blocks[block], input + (block * _blockSize), output + (block * _blockSize))
        );
        return result;
    }
}

/// <summary>The softmax weights of some consecutive vectors, as a sparse matrix in the host's memory.</summary>
internal unsafe interface ISparseBlock : IDisposable
{
    /// <summary>The <see cref="WorkCosts"/> of one product.</summary>
    double Work { get; }

    /// <summary>Sets the result at the destinations that have any weights.</summary>
    void Average(double* originValues, double* result);

    /// <summary>Adds to the result.</summary>
    void Spread(double* destinationMasses, double* result);
}
