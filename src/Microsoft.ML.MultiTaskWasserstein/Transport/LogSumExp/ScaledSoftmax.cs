using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.LogSumExp;

/// <summary>
/// Softmax weights whose scalings span so few orders of magnitude that the log-sum-exp is a shifted matrix product.
/// </summary>
internal sealed class ScaledSoftmax : Softmax
{
    private readonly TransportKernel _kernel;
    private readonly Tensor _scalings;
    private readonly Tensor _sums;

    private ScaledSoftmax(TransportKernel kernel, Tensor scalings, Tensor sums, Tensor logSums) =>
        (_kernel, _scalings, _sums, LogSums) = (kernel, Keep(scalings), Keep(sums), Keep(logSums));

    public override Tensor LogSums { get; }

    public override double Work =>
        _scalings.NumberOfElements
        * (WorkCosts.Kernel.ScaledPoint + (WorkCosts.Kernel.ScaledEntry * _kernel.Costs.Axes.Sum(axis => axis.Length)));

    /// <summary>Null where a sum would come near underflow.</summary>
    public static ScaledSoftmax? TryCreate(TransportKernel kernel, Tensor logScalings)
    {
        using var scope = NewDisposeScope();
        Tensor shift = logScalings.amax([1], keepdim: true).AddInPlace(-TransportKernel.SafeExponent);
        Tensor shifted = logScalings - shift;
        if (!(shifted.Smallest() >= -TransportKernel.SafeExponent))
        {
            return null;
        }

        Tensor scalings = shifted.exp_();
        Tensor sums = kernel.ToDestinations(scalings);
        // A sum is at least its own point's scaling, unless that point costs something to itself.
        return
            kernel.Costs.Axes.All(axis => !axis.Host.IsTable)
            || sums.Smallest() >= Math.Exp(-TransportKernel.SafeExponent - 1)
            ? new(kernel, scalings, sums, sums.log().AddInPlace(shift))
            : null;
    }

    public override Tensor Average(Tensor originValues) => _kernel.ToDestinations(originValues * _scalings).div_(_sums);

    public override Tensor Spread(Tensor destinationMasses) =>
        _kernel.ToOrigins(destinationMasses / _sums).mul_(_scalings);
}
