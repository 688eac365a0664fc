namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// What one move chooses a source from. The choices are drawn given the present source, so each one's prior is
/// multiplied by its chance of having led to these same choices.
/// </summary>
/// <param name="Sites">Their indices.</param>
/// <param name="SiteLogs">The log prior of each.</param>
/// <param name="Extents">Their indices.</param>
/// <param name="ExtentLogs">The log prior of each.</param>
/// <param name="LogPriorOfNone">That of an empty slot.</param>
internal sealed record SourceChoices(
    int[] Sites,
    double[] SiteLogs,
    int[] Extents,
    double[] ExtentLogs,
    double LogPriorOfNone
)
{
    /// <summary>
    /// The least fraction of local moves that may change the extent. It rises with the chance of a patch.
    /// </summary>
    private const double ResizingFraction = 0.2;

    /// <summary>How many sizes of patch they try.</summary>
    private const int TriedSizes = 3;

    /// <summary>
    /// The choice of every site at one extent, or of no source. The caller must set <see cref="LogPriorOfNone"/>.
    /// </summary>
    public static SourceChoices Everywhere(SourcePrior prior) =>
        new(
            [.. Enumerable.Range(0, prior.Sites.All.Length)],
            Array.ConvertAll(prior.Sites.All, site => site.LogPrior),
            [0],
            [-Math.Log(prior.Signs.Length)],
            0
        );

    /// <summary>The sites around a random pivot near a source's own, at its extent or at a few.</summary>
    public static SourceChoices Near(Source source, SourcePrior prior, double[] extentChances, Random random)
    {
        Sites sites = prior.Sites;
        int[] near = sites.Around(random.OneOf(sites.PivotsOf(source.Site)));
        int[] extents = [source.Extent];
        int sizes = prior.ExtentCount - 1;
        if (sizes > 0 && random.NextDouble() < Math.Max(ResizingFraction, 1 - extentChances[0]))
        {
            int[] order = [.. Enumerable.Range(1, sizes)];
            random.Shuffle(order);
            extents = [0, .. order.OrderBy(extent => extent != source.Extent).Take(TriedSizes)];
        }

        // A point can lead to any set of sizes, and a patch only to the fewer sets that hold its own.
        double ofPoint = extents.Length == 1 ? 1 : (extents.Length - 1.0) / sizes;
        return new(
            near,
            Array.ConvertAll(near, site => sites.All[site].LogPrior - Math.Log(sites.PivotsOf(site).Count)),
            extents,
            Array.ConvertAll(extents, extent => Math.Log(extentChances[extent] * (extent == 0 ? ofPoint : 1))),
            double.NegativeInfinity
        );
    }
}
