using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.LogSumExp;

/// <summary>Sparse softmax weights on any device, as a list of their entries.</summary>
internal sealed class EntrySoftmax : Softmax
{
    private readonly Tensor _weights;
    private readonly Tensor _origins;
    private readonly Tensor _destinations;

    /// <param name="logSums">[vectors, points].</param>
    /// <param name="weights">[entries].</param>
    /// <param name="origins">Of each entry, as an index into the vectors laid end to end.</param>
    /// <param name="destinations">Likewise.</param>
    public EntrySoftmax(Tensor logSums, Tensor weights, Tensor origins, Tensor destinations) =>
        (LogSums, _weights, _origins, _destinations) = (
            Keep(logSums),
            Keep(weights),
            Keep(origins),
            Keep(destinations)
        );

    public override Tensor LogSums { get; }

    public override double Work => WorkCosts.Kernel.ListedTerm * _weights.NumberOfElements;

    public override Tensor Average(Tensor originValues) => Multiply(originValues, _origins, _destinations);

    public override Tensor Spread(Tensor destinationMasses) => Multiply(destinationMasses, _destinations, _origins);

    private Tensor Multiply(Tensor values, Tensor from, Tensor to) =>
        zeros_like(LogSums)
            .view(-1)
            .AddAt(0, to, values.reshape(-1).gather(0, from).mul_(_weights))
            .view(values.shape);
}
