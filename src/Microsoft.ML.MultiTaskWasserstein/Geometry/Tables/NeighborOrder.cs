namespace Microsoft.ML.MultiTaskWasserstein.Geometry.Tables;

/// <summary>
/// Orders points, known only by their costs, so that each run of a tile's length is a compact cluster.
/// </summary>
internal static class NeighborOrder
{
    /// <summary>Halves the points again and again, across the line between two that are far apart.</summary>
    public static int[] Find(double[] costs, int length, int tileSize)
    {
        int[] order = [.. Enumerable.Range(0, length)];
        double[] sides = new double[length];
        double Cost(int from, int to) => Math.Min(costs[(from * length) + to], double.MaxValue / 2);

        void Split(int start, int count)
        {
            if (count <= tileSize)
            {
                return;
            }

            var points = new ArraySegment<int>(order, start, count);
            int left = points.MaxBy(point => Cost(order[start], point));
            int right = points.MaxBy(point => Cost(left, point));
            for (int index = start; index < start + count; index++)
            {
                sides[index] = Cost(left, order[index]) - Cost(right, order[index]);
            }

            Array.Sort(sides, order, start, count);
            int half = ((count / 2) + tileSize - 1) / tileSize * tileSize;
            Split(start, half);
            Split(start + half, count - half);
        }

        Split(0, length);
        return order;
    }
}
