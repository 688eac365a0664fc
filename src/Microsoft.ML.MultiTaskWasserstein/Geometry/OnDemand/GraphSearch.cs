using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;

/// <summary>
/// Walks outwards from a destination, but only through nodes behind which a large term can lie.
/// <para>
/// One shortest-path pass gives each node k its peak, <c>max_i (a_i − λ d_ik)</c>, for the potentials a and a slope λ.
/// If the cost is λd, an origin that is reached through k has at most that peak less the cost to k, and some origin has
/// just that. A convex cost lies above its tangents, so the peaks for several slopes give a looser bound of this kind.
/// </para>
/// </summary>
internal sealed class GraphSearch : ITermSearch
{
    /// <summary>Each touches the cost at half the distance of the one before.</summary>
    private const int Tangents = 8;

    private const double Rounding = 1e-13;

    /// <summary>The distances from the present destination, which are infinite between searches.</summary>
    [ThreadStatic]
    private static double[]? _distances;

    private readonly Graph _graph;
    private readonly double[] _potentials;
    private readonly CostCurve _curve;
    private readonly double _highest;
    private readonly Tangent[] _tangents;
    private readonly Frontier _frontier = new();
    private readonly List<int> _reached = [];

    private GraphSearch(Graph graph, double[] potentials, CostCurve curve, Tangent[] tangents)
    {
        (_graph, _potentials, _curve, _highest) = (graph, potentials, curve, TensorPrimitives.Max<double>(potentials));
        _tangents = tangents;
        Bounds = curve.Power == 1 ? _tangents[0].Peaks : [.. potentials.Select((_, node) => BoundBehind(node, 0))];
    }

    public double[] Bounds { get; }

    /// <summary>A search for each vector of potentials.</summary>
    public static ITermSearch[] For(Graph graph, GraphSweeps sweeps, double[][] vectors, CostCurve curve)
    {
        IEnumerable<double> distances =
            curve.Power == 1
                ? [0]
                : Enumerable
                    .Range(1, curve.Power > 1 ? Tangents : 0)
                    .Select(index => Math.ScaleB(curve.Longest, -index));
        Tangent[][] tangents = [.. distances.Select(distance => TangentsAt(distance, sweeps, vectors, curve))];
        return
        [
            .. vectors.Select(
                (potentials, vector) =>
                    new GraphSearch(graph, potentials, curve, Array.ConvertAll(tangents, all => all[vector]))
            ),
        ];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Find(int destination, double depth, List<(int Origin, double Term)> found)
    {
        if (!(_distances?.Length >= _graph.Count))
        {
            Array.Fill(_distances = new double[_graph.Count], double.PositiveInfinity);
        }

        double[] distances = _distances;
        (double[] peaks, double slope) = _curve.Power == 1 ? (Bounds, _tangents[0].Slope) : ([], 0);
        depth += Rounding * (Math.Abs(_highest) + _curve.At(_curve.Longest));
        double floor = Math.Max(slope > 0 ? peaks[destination] - depth : double.MinValue, double.MinValue);
        _frontier.Add(destination, distances[destination] = 0);
        _reached.Add(destination);
        while (_frontier.TryTake(out int node, out double distance))
        {
            if (distance > distances[node])
            {
                continue;
            }

            double term = _potentials[node] - _curve.At(distance);
            if (term >= floor)
            {
                found.Add((node, term));
                floor = term - depth > floor ? term - depth : floor;
            }

            foreach ((int neighbor, double length) in _graph.LinksOf(node))
            {
                double further = distance + length;
                if (
                    further < distances[neighbor]
                    && (slope > 0 ? peaks[neighbor] - (slope * further) : BoundBehind(neighbor, further)) >= floor
                )
                {
                    _frontier.Add(neighbor, distances[neighbor] = further);
                    _reached.Add(neighbor);
                }
            }
        }

        foreach (int node in _reached)
        {
            distances[node] = double.PositiveInfinity;
        }

        _reached.Clear();
    }

    private static Tangent[] TangentsAt(double distance, GraphSweeps sweeps, double[][] vectors, CostCurve curve)
    {
        double slope = curve.SlopeAt(distance);
        double[][] peaks = Array.ConvertAll(vectors, double[] (potentials) => [.. potentials]);
        Array.ForEach(peaks, values => TensorPrimitives.Multiply<double>(values, -1 / slope, values));
        sweeps.Lower(peaks);
        Array.ForEach(peaks, values => TensorPrimitives.Multiply<double>(values, -slope, values));
        return Array.ConvertAll(peaks, values => new Tangent(
            distance,
            slope,
            curve.At(distance) - (slope * distance),
            values
        ));
    }

    /// <summary>
    /// The most that a term can be whose path passes through a node at some distance from the destination.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double BoundBehind(int node, double distance)
    {
        double cost = _curve.At(distance);
        double bound = _highest - cost;
        foreach (Tangent tangent in _tangents)
        {
            // Beyond where the tangent touches, the cost itself rises at least as fast.
            double term =
                tangent.Peaks[node]
                - (distance < tangent.Distance ? tangent.Intercept + (tangent.Slope * distance) : cost);
            bound = term < bound ? term : bound;
        }

        return bound;
    }

    private sealed record Tangent(double Distance, double Slope, double Intercept, double[] Peaks);
}
