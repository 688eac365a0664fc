using ScottPlot;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>A surface seen from one side, where x points right, y to the front and z up.</summary>
/// <param name="Mesh">The surface.</param>
/// <param name="Side">What the view is called.</param>
/// <param name="Turn">Takes x, y and z to the picture's right, its top and the distance from the eye.</param>
/// <param name="Shows">Whether a vertex belongs in this view.</param>
internal sealed record CortexView(
    Mesh Mesh,
    string Side,
    Func<double, double, double, (double Right, double Up, double Depth)> Turn,
    Func<int, bool> Shows
)
{
    public static CortexView FromLeft(Mesh mesh) => new(mesh, "from the left", (x, y, z) => (-y, z, x), _ => true);

    /// <summary>Each hemisphere from outside and from the middle, and both from above.</summary>
    public static CortexView[] AllOf(Mesh mesh)
    {
        int[] pieces = Pieces(mesh);
        Dictionary<int, double> middles = Enumerable
            .Range(0, mesh.VertexCount)
            .GroupBy(vertex => pieces[vertex])
            .ToDictionary(piece => piece.Key, piece => piece.Average(vertex => mesh.Vertices[vertex, 0]));
        double middle = (middles.Values.Min() + middles.Values.Max()) / 2;
        Func<int, bool> isLeft = vertex => middles[pieces[vertex]] <= middle;
        Func<int, bool> isRight = vertex => middles[pieces[vertex]] >= middle;
        var fromRight = new CortexView(mesh, "from the right", (x, y, z) => (y, z, -x), isRight);
        return
        [
            FromLeft(mesh) with { Shows = isLeft },
            fromRight with { Side = "left medial", Shows = isLeft },
            new(mesh, "from above", (x, y, z) => (x, y, -z), _ => true),
            FromLeft(mesh) with { Side = "right medial", Shows = isRight },
            fromRight,
        ];
    }

    /// <summary>
    /// The three slices of a volume through one of its points, each as thick as the points are apart.
    /// </summary>
    public static CortexView[] SlicesOf(Mesh mesh, int through)
    {
        double Apart(int vertex, int axis) => Math.Abs(mesh.Vertices[vertex, axis] - mesh.Vertices[through, axis]);
        double step = Enumerable
            .Range(0, mesh.VertexCount)
            .Select(vertex => Enumerable.Range(0, 3).Max(axis => Apart(vertex, axis)))
            .Where(distance => distance > 0)
            .DefaultIfEmpty()
            .Min();
        CortexView Slice(int axis, Func<double, double, double, (double, double, double)> turn) =>
            new(mesh, $"{"xyz"[axis]} = {mesh.Vertices[through, axis]:F0} mm", turn, vertex =>
                Apart(vertex, axis) <= step / 2
            );
        return [Slice(0, (x, y, z) => (y, z, x)), Slice(1, (x, y, z) => (x, z, y)), Slice(2, (x, y, z) => (x, y, z))];
    }

    public Coordinates Project(int vertex) => new(Turned(vertex).Right, Turned(vertex).Up);

    /// <summary>Paints the triangles from the back to the front, the nearer the lighter.</summary>
    public Plot Draw(string title)
    {
        var plot = new Plot();
        int[][] triangles = [.. Corners(Mesh).Where(corners => Shows(corners[0]))];
        double Depth(int[] corners) => corners.Average(vertex => Turned(vertex).Depth);
        double[] depths = [.. triangles.Select(Depth).DefaultIfEmpty()];
        (double nearest, double farthest) = (depths.Min(), depths.Max());
        foreach (int[] corners in triangles.OrderByDescending(Depth))
        {
            byte grey = (byte)(238 - (75 * (Depth(corners) - nearest) / Math.Max(farthest - nearest, 1e-9)));
            ScottPlot.Plottables.Polygon face = plot.Add.Polygon(Array.ConvertAll(corners, Project));
            face.FillColor = face.LineColor = new(grey, grey, grey);
            face.LineWidth = 1;
        }

        if (Mesh.Triangles.Length == 0)
        {
            plot.Add.Markers(
                Enumerable.Range(0, Mesh.VertexCount).Where(Shows).Select(Project).ToArray(),
                size: 5,
                color: Colors.LightGray
            );
        }

        plot.Axes.Margins(0.03, 0.03);
        return Panels.Bare(plot, title);
    }

    private static int[][] Corners(Mesh mesh) =>
        Numbers.Make(mesh.Triangles.GetLength(0), triangle =>
            Numbers.Make(3, corner => mesh.Triangles[triangle, corner])
        );

    /// <summary>For each vertex, the lowest one that it is connected to.</summary>
    private static int[] Pieces(Mesh mesh)
    {
        int[] pieces = [.. Enumerable.Range(0, mesh.VertexCount)];
        int[][] triangles = Corners(mesh);
        for (bool changed = true; changed;)
        {
            changed = false;
            foreach (int[] corners in triangles)
            {
                int lowest = corners.Min(vertex => pieces[vertex]);
                changed |= corners.Any(vertex => pieces[vertex] != lowest);
                Array.ForEach(corners, vertex => pieces[vertex] = lowest);
            }
        }

        return pieces;
    }

    private (double Right, double Up, double Depth) Turned(int vertex) =>
        Turn(Mesh.Vertices[vertex, 0], Mesh.Vertices[vertex, 1], Mesh.Vertices[vertex, 2]);
}
