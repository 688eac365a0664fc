using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// The origins and destinations that a <see cref="WassersteinDual"/> sums over. Those left out carry no weight.
/// </summary>
internal interface IFeatureSet
{
    /// <summary>The losses, with only the origins as features.</summary>
    Problem Problem { get; }

    /// <summary>The origins' part of a tensor [responses, all features].</summary>
    Tensor Restrict(Tensor values);

    IKernel CreateKernel(double entropy, double depth);
}
