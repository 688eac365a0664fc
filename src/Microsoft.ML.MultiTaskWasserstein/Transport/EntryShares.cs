using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport;

/// <summary>Sparse shares on any device, as a list of their entries.</summary>
internal sealed class EntryShares : Shares
{
    private readonly Tensor _shares;
    private readonly Tensor _sources;
    private readonly Tensor _targets;

    /// <param name="logSums">[lines, points].</param>
    /// <param name="shares">[entries].</param>
    /// <param name="sources">Of each entry, as an index into the lines laid end to end.</param>
    /// <param name="targets">Likewise.</param>
    public EntryShares(Tensor logSums, Tensor shares, Tensor sources, Tensor targets) =>
        (LogSums, _shares, _sources, _targets) = (Keep(logSums), Keep(shares), Keep(sources), Keep(targets));

    public override Tensor LogSums { get; }

    public override double Work => WorkCosts.Kernel.ListedShare * _shares.NumberOfElements;

    public override Tensor Average(Tensor sourceValues) => Multiply(sourceValues, _sources, _targets);

    public override Tensor Spread(Tensor targetMasses) => Multiply(targetMasses, _targets, _sources);

    private Tensor Multiply(Tensor values, Tensor from, Tensor to) =>
        zeros_like(LogSums)
            .view(-1)
            .scatter_add_(0, to, values.reshape(-1).gather(0, from).mul_(_shares))
            .view(values.shape);
}
