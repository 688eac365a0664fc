namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>What the costs of a <see cref="GroundMetric"/> are divided by.</summary>
public enum CostNormalization
{
    /// <summary>
    /// The median of all finite costs, the diagonal included, as in the paper. Where that is 0, the median of the
    /// positive ones.
    /// </summary>
    Median,

    /// <summary>The largest finite cost.</summary>
    Maximum,

    /// <summary>Nothing: the costs keep the units of the coordinates.</summary>
    None,
}
