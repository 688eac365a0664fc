using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
using static System.FormattableString;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses.Background;

/// <summary>
/// The matrix S that replaces each feature by a mean of those around it in its channel, weighted by
/// <c>exp(−cost / ε)</c>. With a baseline, most of a wider such mean is then taken off. Unplaced features stay as they
/// are.
/// </summary>
internal sealed class Blur : TensorOwner
{
    /// <summary>What is left of the baseline still lets a fit use it, where the data insist.</summary>
    private const double BaselineFraction = 0.9;

    private const int ShortestBlock = 64;

    private readonly int _placed;

    // For each axis of the geometry, its matrix in blocks along the diagonal.
    private readonly Block[][] _axes;
    private readonly Block[][]? _baselineAxes;

    public Blur(ICosts costs, BlurWidths widths, ComputeContext compute)
    {
        using var scope = NewDisposeScope();
        using var onDevice = new DeviceCosts(costs, compute);
        Block[][] Means(double width) => [.. onDevice.Axes.Select(axis => BlocksOf(axis, width, compute))];

        _placed = costs.Places.Count * costs.Channels;
        _axes = Means(widths.Width);
        _baselineAxes = widths.Baseline is double baseline ? Means(baseline) : null;
    }

    /// <summary>At most the <see cref="WorkCosts"/> of blurring one vector.</summary>
    public static double Work(ICosts costs) => 2.0 * costs.Count * costs.AxisLengths.Sum();

    /// <summary>S or its transpose times a matrix [features, vectors].</summary>
    public Tensor Apply(Tensor vectors, bool transposed = false)
    {
        Tensor placed = vectors.narrow(0, 0, _placed);
        Tensor blurred = Along(_axes, placed, transposed);
        blurred = _baselineAxes is null
            ? blurred
            : blurred.AddInPlace(Along(_baselineAxes, placed, transposed), -BaselineFraction);
        long unplaced = vectors.size(0) - _placed;
        return unplaced == 0 ? blurred : cat([blurred, vectors.narrow(0, _placed, unplaced)], 0);
    }

    /// <summary>A place's channels lie beside the vectors in memory, so they are blurred apart as those are.</summary>
    private static Tensor Along(Block[][] axes, Tensor vectors, bool transposed)
    {
        long[] shape = vectors.shape;
        long before = 1;
        foreach (Block[] blocks in axes)
        {
            long length = blocks[^1].FirstRow + blocks[^1].Means.size(0);
            Tensor input = vectors.reshape(before, length, -1);
            vectors = zeros(input.shape, input.dtype, input.device);
            foreach ((long row, long column, Tensor means) in blocks)
            {
                using var scope = NewDisposeScope();
                Tensor matrix = transposed ? means.t() : means;
                Tensor product = matrix
                    .expand(before, -1, -1)
                    .bmm(input.narrow(1, transposed ? row : column, matrix.size(1)));
                vectors.narrow(1, transposed ? column : row, matrix.size(0)).AddInPlace(product);
            }

            before *= length;
        }

        return vectors.view(shape);
    }

    /// <summary>
    /// Each block has only the columns that rounding would not lose, so a long grid takes linear memory.
    /// </summary>
    private Block[] BlocksOf(DeviceAxis axis, double width, ComputeContext compute)
    {
        int reach = axis.Host.Reach(IKernel.FullDepth * width);
        int run = Math.Max(ShortestBlock, reach);
        compute.CheckBytes(
            (double)sizeof(double) * axis.Length * Math.Min(axis.Length, run + (2.0 * reach)),
            Invariant($"A blur this wide along {axis.Length} places"),
            "Lower BackgroundSmoothing and BackgroundBaseline, or use fewer features."
        );

        var blocks = new List<Block>();
        for (int row = 0; row < axis.Length; row += run)
        {
            using var scope = NewDisposeScope();
            int rows = Math.Min(run, axis.Length - row);
            int column = Math.Max(0, row - reach);
            int columns = Math.Min(axis.Length, row + rows + reach) - column;
            Tensor kernel = axis.Kernel(width, row, rows, column, columns);
            blocks.Add(new(row, column, Keep(kernel.div_(kernel.sum(1, keepdim: true).ClampMinInPlace(1e-300)))));
        }

        return [.. blocks];
    }

    /// <summary>A part of an axis's matrix [destinations, origins], whose rows sum to 1.</summary>
    private sealed record Block(long FirstRow, long FirstColumn, Tensor Means);
}
