namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>A user's own measurements of several subjects, with their leadfields on one mesh.</summary>
/// <param name="Mesh">The common surface.</param>
/// <param name="Unfolded">Its vertices for drawing.</param>
/// <param name="Study">The channels, the times and the hemispheres.</param>
/// <param name="Subjects">In the order of their names.</param>
internal sealed record Recording(Mesh Mesh, double[,] Unfolded, Study Study, Recording.Subject[] Subjects)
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
        Study study = Study.Read(folder, cortex.Mesh.VertexCount);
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

            float[][] leadfield = cortex.ReadLeadfield(leadfieldPath, study.ChannelVariances.Length);
            float[][] values = ReadValues(path, leadfield.Length);
            study = study.Times is []
                ? study with
                {
                    Times = Numbers.Make(values[0].Length, index => (double)index),
                }
                : study;
            return values.Length == leadfield.Length && values[0].Length == study.Times.Length
                ? new(name, leadfield, values, study.Parts is [] ? null : ReadVertices(folder, name, cortex.Mesh))
                {
                    Frames = ReadFrames(Path.Combine(folder, $"frames-{name}.npy"), cortex.Mesh, study),
                }
                : throw new InvalidDataException(
                    $"{path} has {values.Length} values at each of {values[0].Length} instants. Give one for each of "
                        + $"the {leadfield.Length} sensors of {leadfieldPath}, at the study's {study.Times.Length}."
                );
        }

        Subject[] subjects = Array.ConvertAll(names, ReadSubject);
        return names.Length > 0
            ? new(cortex.Mesh, cortex.Unfolded, study, subjects)
            : throw new InvalidDataException(
                $"{folder} has no {LeadfieldPrefix}NAME.npy and {MeasurementPrefix}NAME.npy. "
                    + "Write them with export_from_mne.py."
            );
    }

    /// <summary>lh, rh or vl; empty if the folder does not say.</summary>
    public string PartOf(int place) => Study.Parts.FirstOrDefault(part => (place -= part.Places) < 0)?.Name ?? "";

    /// <summary>A row for each sensor of each subject.</summary>
    public IDataView ToView(MLContext ml) =>
        Views.Load(
            ml,
            [
                .. Subjects.SelectMany(subject =>
                    subject.Leadfield.Zip(subject.Values, (row, value) => new Sensor(row, value, subject.Name))
                ),
            ],
            Subjects[0].Leadfield[0].Length,
            Study.Times.Length
        );

    /// <summary>Sensors by instants. One instant may also be saved as one row.</summary>
    private static float[][] ReadValues(string path, int sensors)
    {
        if (Path.GetExtension(path) == ".npy")
        {
            float[][] rows = new NpyArray(path).Rows();
            return rows.Length == 1 && sensors > 1 ? [.. rows[0].Chunk(1)] : rows;
        }

        Table table = Table.Read(path, new());
        int column = table.Expect(1, "one sensor's value", "value")[0];
        return Numbers.Make(table.RowCount, row => new[] { (float)table.Finite(row, column) });
    }

    private static float[][]? ReadFrames(string path, Mesh mesh, Study study) =>
        !File.Exists(path) ? null
        : new NpyArray(path).Rows() is var rows
        && rows.Length == mesh.VertexCount
        && rows[0].Length == 3 + (3 * study.ChannelVariances.Length)
            ? rows
        : throw new InvalidDataException($"{path} should have a position and directions for each place. Export again.");

    private static int[] ReadVertices(string folder, string name, Mesh mesh) =>
        new NpyArray(Path.Combine(folder, $"vertno-{name}.npy")) is { IsText: false, Shape: [int count] } array
        && count == mesh.VertexCount
            ? Numbers.Make(count, place => (int)array.Number(place))
            : throw new InvalidDataException($"vertno-{name}.npy should have a number for each place. Export again.");

    /// <param name="Name">As in its files' names.</param>
    /// <param name="Leadfield">A row for each sensor, and a column for each channel of each place.</param>
    /// <param name="Values">A row for each sensor, and a column for each instant.</param>
    /// <param name="Vertices">Each place's number in its own source space, or −1; null if that is not known.</param>
    public sealed record Subject(string Name, float[][] Leadfield, float[][] Values, int[]? Vertices)
    {
        /// <summary>
        /// For each place, in the head's frame: its position in mm, and the direction of each channel.
        /// </summary>
        public float[][]? Frames { get; init; }
    }

    public sealed record Sensor(float[] Features, float[] Label, string Subject);
}
