namespace Samples;

/// <summary>Subjects whose cortices share one mesh.</summary>
/// <param name="Mesh">The common surface, in millimetres.</param>
/// <param name="Unfolded">Its vertices with the folds smoothed out, for drawing.</param>
/// <param name="Leadfields">
/// For each subject, the field at each sensor of a source at each vertex, with columns of unit size.
/// </param>
/// <param name="Regions">Disjoint patches of vertices that sources are drawn from.</param>
public sealed record Cohort(Mesh Mesh, double[,] Unfolded, float[][][] Leadfields, int[][] Regions)
{
    private readonly Lazy<GroundMetric> _millimetres = new(() => Mesh.ToMetric(CostNormalization.None));

    /// <summary>The distances along the mesh.</summary>
    public GroundMetric Millimetres => _millimetres.Value;

    /// <summary>
    /// Reads vertices.csv, triangles.csv, regions.csv, leadfield-*.npy and, if it is there, inflated.csv.
    /// </summary>
    public static Cohort Read(string folder)
    {
        string In(string name) => Path.Combine(folder, name);
        Mesh mesh = Mesh.Read(In("vertices.csv"), In("triangles.csv"));
        void CheckCount(string path, int count)
        {
            if (count != mesh.VertexCount)
            {
                throw new InvalidDataException(
                    $"{path} describes {count} sources, but vertices.csv has {mesh.VertexCount}. "
                        + "Export both from the same source space."
                );
            }
        }

        double[,] unfolded = File.Exists(In("inflated.csv")) ? Mesh.ReadVertices(In("inflated.csv")) : mesh.Vertices;
        CheckCount(In("inflated.csv"), unfolded.GetLength(0));
        float[][][] leadfields =
        [
            .. Directory
                .GetFiles(folder, "leadfield-*.npy")
                .Order(StringComparer.Ordinal)
                .Select(path =>
                {
                    float[][] leadfield = NpyFile.ReadRows(path);
                    CheckCount(path, leadfield[0].Length);
                    return Numbers.WithUnitColumns(leadfield);
                }),
        ];

        var table = new TextTable(In("regions.csv"), 2, "a vertex index and a region name", "vertex", "region");
        int[][] regions =
        [
            .. Enumerable
                .Range(0, table.RowCount)
                .GroupBy(row => table.Text(row, 1), row => table.Index(row, 0, mesh.VertexCount))
                .Select(region => region.ToArray()),
        ];
        return leadfields.Length >= 3 && regions.Length >= 6
            ? new(mesh, unfolded, leadfields, regions)
            : throw new InvalidDataException(
                $"{folder} has {leadfields.Length} files named leadfield-*.npy and {regions.Length} regions. "
                    + "The experiments need at least 3 and 6."
            );
    }
}
