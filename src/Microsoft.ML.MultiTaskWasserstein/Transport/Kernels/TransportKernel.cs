using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Transport.LogSumExp;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;

/// <summary>
/// The kernel <c>K_ij = exp(−M_ij / ε)</c> as an operator on [batch, points], applied one axis at a time.
/// </summary>
internal sealed class TransportKernel : TensorOwner, IKernel
{
    /// <summary>
    /// While scalings stay below e^250 and their sums above e^−250, the kernel entries that were flushed to zero
    /// (those under e^−600) are too small to reach a sum's last bit.
    /// </summary>
    public const double SafeExponent = 250;

    private const int LongestLineMatrix = 2048;

    private readonly Lazy<KernelMatrices> _matrices;
    private readonly bool _productsAreFaster;

    public TransportKernel(DeviceCosts costs, double entropy, double depth = IKernel.FullDepth)
    {
        (Costs, Entropy, Depth) = (costs, entropy, depth);
        _matrices = new(() => Own(costs.MatricesAt(entropy)), LazyThreadSafetyMode.None);

        // A long axis of a grid is never expanded to a matrix, as its costs take only linear memory.
        CanMultiply = costs.Axes.All(axis =>
            axis.Length <= LongestLineMatrix || axis.Host.Costs.Length >= (long)axis.Length * axis.Length
        );

        // The truncated log-sum-exp wins only on a long axis where few terms count.
        _productsAreFaster =
            CanMultiply
            && costs.Axes.All(axis =>
                !(costs.Compute.UseCpuLoops || axis.Host.IsTable)
                || axis.Length <= WorkCosts.Kernel.ShortAxis
                || WorkCosts.Kernel.TruncatedTermInEntries
                    * axis.Host.TypicalSum(cost => cost < depth * entropy ? 1 : 0)
                    > axis.Length
            );
    }

    public DeviceCosts Costs { get; }

    public double Entropy { get; }

    /// <summary>How far below the largest exponent the CPU's log-sum-exp looks.</summary>
    public double Depth { get; }

    /// <summary>Whether <see cref="ToDestinations"/> and <see cref="ToOrigins"/> are available.</summary>
    public bool CanMultiply { get; }

    public bool CanSkip =>
        Costs.Axes is [{ Length: > WorkCosts.Kernel.ShortAxis }]
        && (Costs.Compute.UseCpuLoops || (CanMultiply && !_productsAreFaster));

    /// <summary>
    /// <c>Σ_i u_i K_ij</c>. The caller must make sure that it stays within <see cref="SafeExponent"/>.
    /// </summary>
    public Tensor ToDestinations(Tensor scalings) => Multiply(scalings, transposed: false);

    /// <summary><c>Σ_j K_ij v_j</c>, under the same condition.</summary>
    public Tensor ToOrigins(Tensor scalings) => Multiply(scalings, transposed: true);

    /// <summary>The log-sum-exp and its softmax weights, by the fastest way that is exact for these scalings.</summary>
    public Softmax Apply(Tensor logScalings, SkipRule? rule = null)
    {
        if (_productsAreFaster && ScaledSoftmax.TryCreate(this, logScalings) is { } scaled)
        {
            return scaled;
        }

        SkippedDestinations? skipped = CanSkip ? rule?.Apply() : null;
        Softmax softmax =
            CanSkip && !Costs.Compute.UseCpuLoops
                ? TruncatedTensorSum.Apply(Costs.Axes[0], logScalings, Entropy, Depth, skipped)
                : new SeparableSoftmax(this, logScalings, skipped);
        return softmax.Skipping(skipped);
    }

    public Tensor SoftmaxBetween(Softmax softmax, Tensor logScalings, Tensor origins, Tensor destinations) =>
        softmax.FromExponents(
            Costs
                .TabulatedBetween(origins.flatten(1, 2), destinations)
                .view([.. origins.shape, -1])
                .MultiplyInPlace(-1 / Entropy),
            logScalings,
            origins,
            destinations
        );

    private Tensor Multiply(Tensor scalings, bool transposed)
    {
        Tensor values = scalings;
        long inner = scalings.size(1);
        foreach (Tensor stored in _matrices.Value.Axes)
        {
            long length = stored.size(1);
            inner /= length;
            if (inner == 1)
            {
                values = Costs.Compute.Product(
                    values.reshape(1, -1, length),
                    transposed ? stored : stored.transpose(1, 2)
                );
            }
            else
            {
                values = values.reshape(-1, length, inner);
                values = Costs.Compute.Product(
                    (transposed ? stored.transpose(1, 2) : stored).expand(values.size(0), -1, -1),
                    values
                );
            }
        }

        return values.view(scalings.shape);
    }
}
