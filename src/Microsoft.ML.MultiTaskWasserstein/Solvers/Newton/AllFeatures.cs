using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>The full problem, whose gap alone is a certificate.</summary>
internal sealed class AllFeatures : TensorOwner, IFeatureSet
{
    public AllFeatures(Problem problem, ICosts costs) =>
        (Problem, Costs) = (problem, Own(new DeviceCosts(costs, problem.Compute)));

    public Problem Problem { get; }

    public DeviceCosts Costs { get; }

    public Tensor Restrict(Tensor values) => values;

    public IKernel CreateKernel(double entropy, double depth) => Costs.CreateKernel(entropy, depth);
}
