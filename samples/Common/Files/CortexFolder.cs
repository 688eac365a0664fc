namespace Samples;

/// <summary>A folder with vertices.csv, triangles.csv, leadfield-*.npy and perhaps inflated.csv.</summary>
public sealed class CortexFolder
{
    public CortexFolder(string folder)
    {
        string In(string name) => Path.Combine(folder, name);
        Mesh = Mesh.Read(In("vertices.csv"), In("triangles.csv"));
        Unfolded = File.Exists(In("inflated.csv")) ? Mesh.ReadVertices(In("inflated.csv")) : Mesh.Vertices;
        CheckCount(In("inflated.csv"), Unfolded.GetLength(0));
        LeadfieldPaths = [.. Directory.GetFiles(folder, "leadfield-*.npy").Order(StringComparer.Ordinal)];
    }

    public Mesh Mesh { get; }

    /// <summary>The vertices with the folds smoothed out if the folder has them, and otherwise as they are.</summary>
    public double[,] Unfolded { get; }

    public string[] LeadfieldPaths { get; }

    public float[][] ReadLeadfield(string path)
    {
        float[][] leadfield = NpyFile.ReadRows(path);
        CheckCount(path, leadfield[0].Length);
        return leadfield;
    }

    private void CheckCount(string path, int count)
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
