using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>Source localisation's settings, as plain data. It has no penalties: it is sampled, not solved.</summary>
/// <param name="Costs">Where the features sit.</param>
/// <param name="ChannelVariances">The prior variance of a source's amplitude in each channel.</param>
/// <param name="Rows">How the rows are prepared.</param>
/// <param name="Extended">Whether a source may cover a patch.</param>
/// <param name="Chains">How many independent chains there are.</param>
/// <param name="Tolerance">The largest standard error of a probability at which they agree.</param>
/// <param name="MostSweeps">Of each chain, after its warm-up.</param>
/// <param name="MostSources">The slots grow no further.</param>
/// <param name="SharesUnit">Whether the features have one unit, so that a short column means a weak signal.</param>
internal sealed record SourceModel(
    ICosts Costs,
    double[] ChannelVariances,
    Preparation Rows,
    bool Extended,
    int Chains,
    double Tolerance,
    int MostSweeps,
    int MostSources,
    bool SharesUnit = false
)
{
    public static bool AreVariances(double[] values, int channels) =>
        values.Length == channels
        && values.All(value => value is >= 0 and < double.PositiveInfinity)
        && values.Max() > 0;
}
