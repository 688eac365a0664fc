using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;

/// <summary>
/// Points in a k-d tree: each box is halved across its longest side. Its distances are squared Euclidean ones.
/// </summary>
internal sealed class PointTree : ISpace
{
    private const int LeafSize = 8;

    /// <summary>In more dimensions than this, most boxes are near any point.</summary>
    public const int MostLocalDimensions = 4;

    private readonly double[][] _points;
    private readonly int[] _order;

    // The halves of box k are 2k and 2k + 1, and box 1 holds all points.
    private readonly Box?[] _boxes;

    public PointTree(double[][] points)
    {
        (_points, _order) = (points, [.. Enumerable.Range(0, points.Length)]);
        _boxes = new Box[(4 * points.Length / LeafSize) + 4];
        Divide(1, 0, points.Length);
    }

    public int Count => _points.Length;

    public bool IsLocal => _points[0].Length <= MostLocalDimensions;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double SquaredDistance(double[] first, double[] second)
    {
        double sum = 0;
        for (int coordinate = 0; coordinate < first.Length; coordinate++)
        {
            double difference = first[coordinate] - second[coordinate];
            sum += difference * difference;
        }

        return sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WriteDistances(int origin, Span<double> distances)
    {
        for (int point = 0; point < distances.Length; point++)
        {
            distances[point] = SquaredDistance(_points[point], _points[origin]);
        }
    }

    public void OfferNearest(int origin, CheapestOrigins nearest) => OfferNearest(1, _points[origin], nearest);

    public ITermSearch[] Search(double[][] vectors, CostCurve curve) =>
        [.. vectors.Select(potentials => new BoxSearch(this, potentials, curve))];

    private void Divide(int index, int start, int count)
    {
        var members = new ArraySegment<int>(_order, start, count);
        IEnumerable<int> axes = Enumerable.Range(0, _points[0].Length);
        Box box = _boxes[index] = new(
            members,
            [.. axes.Select(axis => members.Min(point => _points[point][axis]))],
            [.. axes.Select(axis => members.Max(point => _points[point][axis]))]
        );
        if (!box.IsLeaf)
        {
            int longest = axes.MaxBy(axis => box.High[axis] - box.Low[axis]);
            members.Select(point => _points[point][longest]).ToArray().AsSpan().Sort(members.AsSpan());
            Divide(2 * index, start, count / 2);
            Divide((2 * index) + 1, start + (count / 2), count - (count / 2));
        }
    }

    private void OfferNearest(int index, double[] origin, CheapestOrigins nearest)
    {
        Box box = _boxes[index]!;
        if (box.SquaredDistanceTo(origin) > nearest.Limit)
        {
            return;
        }

        if (box.IsLeaf)
        {
            foreach (int point in box.Members)
            {
                nearest.Offer(SquaredDistance(_points[point], origin), point);
            }

            return;
        }

        int nearer =
            (2 * index)
            + (
                _boxes[2 * index]!.SquaredDistanceTo(origin) <= _boxes[(2 * index) + 1]!.SquaredDistanceTo(origin)
                    ? 0
                    : 1
            );
        OfferNearest(nearer, origin, nearest);
        OfferNearest(nearer ^ 1, origin, nearest);
    }

    private sealed record Box(ArraySegment<int> Members, double[] Low, double[] High)
    {
        public bool IsLeaf => Members.Count <= LeafSize;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public double SquaredDistanceTo(double[] point)
        {
            double sum = 0;
            for (int axis = 0; axis < point.Length; axis++)
            {
                double outside =
                    point[axis] < Low[axis] ? Low[axis] - point[axis]
                    : point[axis] > High[axis] ? point[axis] - High[axis]
                    : 0;
                sum += outside * outside;
            }

            return sum;
        }
    }

    /// <summary>
    /// No term in a box exceeds its highest potential less the cost to its edge, so most are never opened.
    /// </summary>
    private sealed class BoxSearch : ITermSearch
    {
        private readonly PointTree _tree;
        private readonly double[] _potentials;
        private readonly CostCurve _curve;
        private readonly double[] _highest;
        private double _floor;

        public BoxSearch(PointTree tree, double[] potentials, CostCurve curve)
        {
            (_tree, _potentials, _curve, _highest) = (tree, potentials, curve, new double[tree._boxes.Length]);
            for (int index = _highest.Length - 1; index > 0; index--)
            {
                _highest[index] = tree._boxes[index] switch
                {
                    null => 0,
                    { IsLeaf: true } leaf => leaf.Members.Max(point => potentials[point]),
                    _ => Math.Max(_highest[2 * index], _highest[(2 * index) + 1]),
                };
            }
        }

        public double[]? Bounds => null;

        public void Find(int destination, double depth, List<(int Origin, double Term)> found)
        {
            _floor = Math.Max(_potentials[destination] - depth, double.MinValue);
            Open(1, _tree._points[destination], depth, found);
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private void Open(int index, double[] destination, double depth, List<(int Origin, double Term)> found)
        {
            if (_tree._boxes[index] is { IsLeaf: true } leaf)
            {
                foreach (int origin in leaf.Members.AsSpan())
                {
                    double term = _potentials[origin] - _curve.At(SquaredDistance(_tree._points[origin], destination));
                    if (term >= _floor)
                    {
                        found.Add((origin, term));
                        _floor = Math.Max(_floor, term - depth);
                    }
                }

                return;
            }

            // The more promising half goes first, so that the floor has risen before the other is looked at.
            (double left, double right) = (Bound(2 * index, destination), Bound((2 * index) + 1, destination));
            int better = (2 * index) + (left >= right ? 0 : 1);
            if (Math.Max(left, right) >= _floor)
            {
                Open(better, destination, depth, found);
            }

            if (Math.Min(left, right) >= _floor)
            {
                Open(better ^ 1, destination, depth, found);
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private double Bound(int index, double[] destination) =>
            _highest[index] - _curve.At(_tree._boxes[index]!.SquaredDistanceTo(destination));
    }
}
