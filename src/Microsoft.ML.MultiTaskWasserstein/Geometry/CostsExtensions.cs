namespace Microsoft.ML.MultiTaskWasserstein.Geometry;

/// <summary>What follows for any costs from their own answers.</summary>
internal static class CostsExtensions
{
    /// <summary>
    /// The ε at which a feature's kernel sums to a given size, which means the same on a line, an image and a mesh.
    /// </summary>
    public static double EntropyCovering(this ICosts costs, double size)
    {
        double low = costs.Statistics.Spacing / 16;
        double high = Math.Max(costs.Statistics.Spacing, costs.Statistics.Median / 4);
        while (high > 1.01 * low)
        {
            double middle = Math.Sqrt(low * high);
            (low, high) = costs.KernelSize(middle) < size ? (middle, high) : (low, middle);
        }

        return high;
    }
}
