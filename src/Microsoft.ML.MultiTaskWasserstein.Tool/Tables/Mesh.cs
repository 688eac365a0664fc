namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>A triangulated surface or, with no triangles, points in a volume.</summary>
/// <param name="Vertices">One row of x, y and z for each vertex.</param>
/// <param name="Triangles">One row of three vertex indices for each triangle.</param>
public sealed record Mesh(double[,] Vertices, int[,] Triangles)
{
    /// <summary>The number of vertices.</summary>
    public int VertexCount => Vertices.GetLength(0);

    /// <summary>Reads a table of vertices and one of triangles.</summary>
    public static Mesh Read(string verticesPath, string trianglesPath)
    {
        double[,] vertices = ReadVertices(verticesPath);
        Table table = Table.Read(trianglesPath, new());
        int[] corners = table.Expect(3, "three vertex indices");
        return new(vertices, table.ToMatrix(corners, (row, column) => table.Index(row, column, vertices.GetLength(0))));
    }

    /// <summary>Reads x, y and z, by those names if the table has them.</summary>
    public static double[,] ReadVertices(string path)
    {
        Table table = Table.Read(path, new());
        return table.ToMatrix(table.Expect(3, "x, y and z", "x", "y", "z"), table.Finite);
    }

    /// <summary>Distances along the surface, or straight ones if there is none.</summary>
    public GroundMetric ToMetric(CostNormalization normalization = CostNormalization.Median) =>
        Triangles.Length > 0
            ? GroundMetric.FromMesh(Vertices, Triangles, normalization: normalization)
            : GroundMetric.FromPoints(Vertices, exponent: 1, normalization);
}
