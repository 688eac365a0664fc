namespace Samples;

/// <summary>A triangulated surface or, with no triangles, points in a volume.</summary>
/// <param name="Vertices">One row of x, y and z for each vertex.</param>
/// <param name="Triangles">One row of three vertex indices for each triangle.</param>
public sealed record Mesh(double[,] Vertices, int[,] Triangles)
{
    public int VertexCount => Vertices.GetLength(0);

    public static Mesh Read(string verticesPath, string trianglesPath)
    {
        double[,] vertices = ReadVertices(verticesPath);
        var triangles = new TextTable(trianglesPath, 3, "three vertex indices");
        return new(vertices, triangles.ToMatrix((row, column) => triangles.Index(row, column, vertices.GetLength(0))));
    }

    public static double[,] ReadVertices(string path)
    {
        var table = new TextTable(path, 3, "x, y and z", "x", "y", "z");
        return table.ToMatrix(table.Number);
    }

    public GroundMetric ToMetric(CostNormalization normalization = CostNormalization.Median) =>
        Triangles.Length > 0
            ? GroundMetric.FromMesh(Vertices, Triangles, normalization: normalization)
            : GroundMetric.FromPoints(Vertices, exponent: 1, normalization);
}
