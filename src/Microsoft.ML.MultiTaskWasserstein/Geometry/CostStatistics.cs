namespace Microsoft.ML.MultiTaskWasserstein.Geometry;

/// <summary>The scale of a metric's finite costs. Each figure is 1 if no cost is positive.</summary>
/// <param name="Median">The median of all of them, or of the positive ones if that is 0.</param>
/// <param name="Maximum">The largest.</param>
/// <param name="Spacing">The typical cost from a feature to its nearest neighbour.</param>
internal readonly record struct CostStatistics(double Median, double Maximum, double Spacing)
{
    /// <summary>What the costs were divided by.</summary>
    public double Unit { get; init; } = 1;

    /// <summary>Takes the figures from costs known by rank.</summary>
    /// <param name="count">The number of finite costs.</param>
    /// <param name="zeros">How many of them are 0.</param>
    /// <param name="atRank">The cost at a rank, from 0, in ascending order.</param>
    /// <param name="spacing">The typical cost to the nearest neighbour.</param>
    public static CostStatistics FromRanks(long count, long zeros, Func<long, double> atRank, double spacing)
    {
        if (zeros == count)
        {
            return new(1, 1, 1);
        }

        double MedianFrom(long first) => (atRank((first + count - 1) / 2) / 2) + (atRank((first + count) / 2) / 2);
        return new(MedianFrom(zeros > count / 2 ? zeros : 0), atRank(count - 1), spacing);
    }

    /// <summary>The paper's rule for ε.</summary>
    public double PaperEntropy(int features) => Median / features;

    /// <summary>The paper's rule for γ, which keeps a given fraction of the inputs' mass in the barycenter.</summary>
    public double PaperMarginal(double massFraction = 0.5) => -Maximum / Math.Log(massFraction);

    public double Divisor(CostNormalization normalization) =>
        normalization switch
        {
            CostNormalization.Median => Median,
            CostNormalization.Maximum => Maximum,
            _ => 1,
        };

    public CostStatistics DividedBy(double divisor) =>
        new(Median / divisor, Maximum / divisor, Spacing / divisor) { Unit = Unit * divisor };
}
