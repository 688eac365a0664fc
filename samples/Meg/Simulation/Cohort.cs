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
        var cortex = new CortexFolder(folder);
        Mesh mesh = cortex.Mesh;
        float[][][] leadfields = Array.ConvertAll(cortex.LeadfieldPaths, path =>
            Numbers.WithUnitColumns(cortex.ReadLeadfield(path))
        );
        Table table = Table.Read(Path.Combine(folder, "regions.csv"), new());
        int[] columns = table.Expect(2, "a vertex index and a region name", "vertex", "region");
        int[][] regions =
        [
            .. Enumerable
                .Range(0, table.RowCount)
                .GroupBy(row => table.Cell(row, columns[1]), row => table.Index(row, columns[0], mesh.VertexCount))
                .Select(region => region.ToArray()),
        ];
        return leadfields.Length >= 3 && regions.Length >= 6
            ? new(mesh, cortex.Unfolded, leadfields, regions)
            : throw new InvalidDataException(
                $"{folder} has {leadfields.Length} files named leadfield-*.npy and {regions.Length} regions. "
                    + "The experiments need at least 3 and 6."
            );
    }
}
