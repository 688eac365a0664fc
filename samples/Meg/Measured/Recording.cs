namespace Samples;

/// <summary>A user's own measurements of several subjects, with their leadfields on one mesh.</summary>
/// <param name="Mesh">The common surface.</param>
/// <param name="Unfolded">Its vertices for drawing.</param>
/// <param name="Subjects">In the order of their names.</param>
public sealed record Recording(Mesh Mesh, double[,] Unfolded, Recording.Subject[] Subjects)
{
    private const string LeadfieldPrefix = "leadfield-";
    private const string MeasurementPrefix = "measurements-";

    /// <summary>
    /// Reads the mesh as <see cref="CortexFolder"/> does and, for each subject, leadfield-NAME.npy with
    /// measurements-NAME.npy or .csv. A file without its partner is an error, so that no subject is left out unseen.
    /// </summary>
    public static Recording Read(string folder)
    {
        var cortex = new CortexFolder(folder);
        string NameOf(string path, string prefix) => Path.GetFileNameWithoutExtension(path)[prefix.Length..];
        string[] measured =
        [
            .. Directory
                .GetFiles(folder, MeasurementPrefix + "*")
                .Where(path => Path.GetExtension(path) is ".npy" or ".csv"),
        ];
        string[] names =
        [
            .. cortex
                .LeadfieldPaths.Select(path => NameOf(path, LeadfieldPrefix))
                .Union(measured.Select(path => NameOf(path, MeasurementPrefix)))
                .Order(StringComparer.Ordinal),
        ];
        Subject ReadSubject(string name)
        {
            string leadfieldPath = Path.Combine(folder, $"{LeadfieldPrefix}{name}.npy");
            if (
                !File.Exists(leadfieldPath)
                || Array.FindAll(measured, path => NameOf(path, MeasurementPrefix) == name) is not [string path]
            )
            {
                throw new InvalidDataException(
                    $"{folder} needs {LeadfieldPrefix}{name}.npy and one of {MeasurementPrefix}{name}.npy and .csv. "
                        + "Supply them, or take that subject's files away."
                );
            }

            (float[][] leadfield, float[] values) = (cortex.ReadLeadfield(leadfieldPath), ReadValues(path));
            return values.Length == leadfield.Length
                ? new(name, leadfield, values)
                : throw new InvalidDataException(
                    $"{path} has {values.Length} values, but {leadfieldPath} has {leadfield.Length} sensors. "
                        + "Give one value for each of its rows, at one moment."
                );
        }

        return names.Length > 0
            ? new(cortex.Mesh, cortex.Unfolded, Array.ConvertAll(names, ReadSubject))
            : throw new InvalidDataException(
                $"{folder} has no {LeadfieldPrefix}NAME.npy and {MeasurementPrefix}NAME.npy. "
                    + "Write them with export_from_mne.py."
            );
    }

    /// <summary>A row for each sensor of each subject.</summary>
    public IDataView ToView(MLContext ml) =>
        Views.Load(
            ml,
            [
                .. Subjects.SelectMany(subject =>
                    subject.Leadfield.Zip(subject.Values, (row, value) => new Sensor(row, value, subject.Name))
                ),
            ],
            Mesh.VertexCount
        );

    private static float[] ReadValues(string path)
    {
        if (Path.GetExtension(path) == ".npy")
        {
            return NpyFile.ReadVector(path);
        }

        var table = new TextTable(path, 1, "one sensor's value", "value");
        return Numbers.Make(table.RowCount, row => (float)table.Number(row, 0));
    }

    /// <summary>The leadfield has a row for each value, and a column for each vertex.</summary>
    public sealed record Subject(string Name, float[][] Leadfield, float[] Values);

    public sealed record Sensor(float[] Features, float Label, string Subject);
}
