using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Transport;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// The sources and targets that a <see cref="WassersteinDual"/> sums over. Those left out carry no weight.
/// </summary>
internal interface IFeatureSet
{
    /// <summary>The losses, with only the sources as features.</summary>
    Problem Problem { get; }

    /// <summary>The sources' part of a tensor [tasks, all features].</summary>
    Tensor Restrict(Tensor values);

    IKernel CreateKernel(double entropy, double depth);
}
