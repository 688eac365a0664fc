namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>Statistics of the p² squared distances on a grid, from its p distinct offsets.</summary>
internal static class GridCosts
{
    public static CostStatistics Describe(int[] shape, int points)
    {
        double[] costs = new double[points];
        long[] pairs = new long[points];
        for (int offset = 0; offset < points; offset++)
        {
            pairs[offset] = 1;
            int rest = offset;
            foreach (int length in shape)
            {
                (rest, int step) = Math.DivRem(rest, length);
                costs[offset] += (double)step * step;
                pairs[offset] *= step == 0 ? length : 2L * (length - step);
            }
        }

        Array.Sort(costs, pairs);
        double AtRank(long rank)
        {
            int index = 0;
            while ((rank -= pairs[index]) >= 0)
            {
                index++;
            }

            return costs[index];
        }

        return CostStatistics.FromRanks((long)points * points, points, AtRank, spacing: 1);
    }
}
