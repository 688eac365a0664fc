namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>A folder with vertices.csv, leadfield-*.npy and perhaps triangles.csv and inflated.csv.</summary>
internal sealed class CortexFolder
{
    public CortexFolder(string folder)
    {
        string In(string name) => Path.Combine(folder, name);
        Mesh = File.Exists(In("triangles.csv"))
            ? Mesh.Read(In("vertices.csv"), In("triangles.csv"))
            : new(Mesh.ReadVertices(In("vertices.csv")), new int[0, 3]);
        Unfolded = File.Exists(In("inflated.csv")) ? Mesh.ReadVertices(In("inflated.csv")) : Mesh.Vertices;
        CheckCount(In("inflated.csv"), Unfolded.GetLength(0));
        LeadfieldPaths = [.. Directory.GetFiles(folder, "leadfield-*.npy").Order(StringComparer.Ordinal)];
    }

    public Mesh Mesh { get; }

    /// <summary>The vertices with the folds smoothed out if the folder has them, and otherwise as they are.</summary>
    public double[,] Unfolded { get; }

    public string[] LeadfieldPaths { get; }

    public float[][] ReadLeadfield(string path, int channels = 1)
    {
        float[][] leadfield = new NpyArray(path).Rows();
        CheckCount(path, (double)leadfield[0].Length / channels);
        return leadfield;
    }

    private void CheckCount(string path, double count)
    {
        if (count != Mesh.VertexCount)
        {
            throw new InvalidDataException(
                $"{path} describes {count} sources, but vertices.csv has {Mesh.VertexCount}. "
                    + "Export both from the same source space."
            );
        }
    }
}
