using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The full problem, whose gap alone is a certificate.</summary>
internal sealed class AllFeatures : TensorOwner, IFeatureSet
{
    private readonly Lazy<DeviceMetric> _transposed;

    public AllFeatures(Problem problem, GroundMetric metric)
    {
        (Problem, Metric) = (problem, Own(new DeviceMetric(metric, problem.Compute)));
        _transposed = new(() => metric.Transposed == metric ? Metric : Own(new DeviceMetric(metric.Transposed, problem.Compute)), LazyThreadSafetyMode.None);
    }

    public Problem Problem { get; }

    public DeviceMetric Metric { get; }

    public DeviceMetric TransposedMetric => _transposed.Value;

    public Tensor Restrict(Tensor values) => values;

    public IKernel CreateKernel(double entropy, double depth) => new TransportKernel(Metric, entropy, depth);
}
