using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The kernel <c>K_ij = exp(−M_ij / ε)</c> as an operator on [batch, points], applied one axis at a time.</summary>
internal sealed class TransportKernel : TensorOwner
{
    /// <summary>
    /// While scalings stay below e^250 and their sums above e^−250, the kernel entries that were flushed to zero
    /// (those under e^−600) are too small to reach a sum's last bit.
    /// </summary>
    public const double SafeExponent = 250;

    /// <summary>A term this far below the largest exponent is under the rounding of a float64 sum.</summary>
    public const double FullDepth = 36;

    /// <summary>Up to this length, a whole axis is too little work to be worth pruning.</summary>
    public const int ShortAxis = 256;

    private const int LongestLineMatrix = 2048;
    private const long EntriesPerRun = 1 << 20;

    private readonly Lazy<Tensor[]> _matrices;
    private readonly bool _productsAreFaster;

    public TransportKernel(DeviceMetric metric, double entropy, double depth = FullDepth)
    {
        (Metric, Entropy, Depth) = (metric, entropy, depth);
        _matrices = new(() => [.. metric.Axes.Select(Matrix)], LazyThreadSafetyMode.None);

        // A long axis of a grid is never expanded to a matrix, as its costs take only linear memory.
        CanMultiply = metric.Axes.All(axis => axis.Length <= LongestLineMatrix || axis.Host.Costs.Length >= (long)axis.Length * axis.Length);

        // A term of the sparse sum costs as much as some 10 entries of a matrix product.
        _productsAreFaster = CanMultiply && metric.Axes.All(axis => !metric.Compute.UseCpuLoops || axis.Length <= ShortAxis
            || 10 * axis.Host.TypicalSum(cost => cost < depth * entropy ? 1 : 0) > axis.Length);
    }

    public DeviceMetric Metric { get; }

    public double Entropy { get; }

    /// <summary>How far below the largest exponent the CPU's log-sum-exp looks.</summary>
    public double Depth { get; }

    /// <summary>Whether <see cref="ToTargets"/> and <see cref="ToSources"/> are available.</summary>
    public bool CanMultiply { get; }

    /// <summary><c>Σ_i u_i K_ij</c>. The caller must make sure that it stays within <see cref="SafeExponent"/>.</summary>
    public Tensor ToTargets(Tensor scalings) => Multiply(scalings, transposed: false);

    /// <summary><c>Σ_j K_ij v_j</c>, under the same condition.</summary>
    public Tensor ToSources(Tensor scalings) => Multiply(scalings, transposed: true);

    /// <summary>The log-sum-exp and its shares, by the fastest way that is exact for these scalings.</summary>
    public Shares Apply(Tensor logScalings, NegligibleTargets? negligible = null) =>
        (_productsAreFaster ? ScaledShares.TryCreate(this, logScalings) : null) ?? (Shares)new SeparableShares(this, logScalings, negligible);

    private Tensor Multiply(Tensor scalings, bool transposed)
    {
        Tensor values = scalings;
        long inner = scalings.size(1);
        foreach (Tensor stored in _matrices.Value)
        {
            long length = stored.size(1);
            inner /= length;
            if (inner == 1)
            {
                values = Metric.Compute.Product(values.reshape(1, -1, length), transposed ? stored : stored.transpose(1, 2));
            }
            else
            {
                values = values.reshape(-1, length, inner);
                values = Metric.Compute.Product((transposed ? stored.transpose(1, 2) : stored).expand(values.size(0), -1, -1), values);
            }
        }

        return values.view(scalings.shape);
    }

    /// <summary>[1, targets, sources].</summary>
    private Tensor Matrix(DeviceAxis axis)
    {
        Tensor matrix = Keep(Metric.Compute.Empty(1, axis.Length, axis.Length));
        long run = Math.Max(1, EntriesPerRun / axis.Length);
        for (long first = 0; first < axis.Length; first += run)
        {
            using var scope = NewDisposeScope();
            long count = Math.Min(run, axis.Length - first);
            matrix.narrow(1, first, count).copy_(axis.CostsTo(first, count).Scale(-1 / Entropy).ExpOrZero());
        }

        return matrix;
    }
}
