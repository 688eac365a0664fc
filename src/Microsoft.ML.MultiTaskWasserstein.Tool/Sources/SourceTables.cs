namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>A model's sources as a table to print, and as lines of CSV that are the same in every culture.</summary>
internal static class SourceTables
{
    /// <summary>The sources that a subject has with a probability over a fifth, for people to read.</summary>
    public static TextTable Summary(MultiTaskModelParameters model, Recording recording) =>
        new(
            $"Sources more likely than not: {model.Sources.Count(source => source.Probability > 0.5)}",
            [
                "Source",
                "Subject",
                "Probability",
                "Hemisphere",
                "x, y, z (mm)",
                "Radius (mm)",
                "Amplitude (nAm)",
                "95% interval",
            ],
            [
                .. from number in Enumerable.Range(1, model.Sources.Count)
                from one in model.Sources[number - 1].Tasks.Zip(model.TaskNames)
                let own = one.First
                where own.Probability > 0.2
                select new[]
                {
                    $"{number}",
                    one.Second,
                    $"{own.Probability:F2}",
                    recording.PartOf(own.Place!.Value),
                    string.Join(", ", Numbers.Make(3, axis => $"{recording.Mesh.Vertices[own.Place.Value, axis]:F0}")),
                    $"{RadiusOf(own, recording.Mesh, recording.Study.ChannelVariances.Length):F0}",
                    $"{own.Amplitude:G3}",
                    $"{own.AmplitudeLow:G3} to {own.AmplitudeHigh:G3}",
                },
            ]
        );

    /// <summary>A line for each source and subject. Lists are split by spaces.</summary>
    public static IEnumerable<string> Sources(MultiTaskModelParameters model, Recording recording)
    {
        Mesh mesh = recording.Mesh;
        int channels = model.FeatureCount / mesh.VertexCount;
        string Places(IEnumerable<int> features) => string.Join(' ', features.Select(feature => feature / channels));
        return model
            .Sources.SelectMany(
                (source, index) =>
                    source.Tasks.Zip(model.TaskNames, (inTask, subject) =>
                        CsvLine.Of([
                            index + 1,
                            source.Probability,
                            source.Center / channels,
                            subject,
                            inTask.Probability,
                            inTask.Place,
                            .. Numbers.Make<object?>(3, axis =>
                                inTask.Place is int vertex ? mesh.Vertices[vertex, axis] : null
                            ),
                            inTask.Amplitude,
                            Places(inTask.CredibleNeighborhood),
                            Places(inTask.Patch),
                            inTask.Place is null ? null : RadiusOf(inTask, mesh, channels),
                            $"[{string.Join(' ', inTask.Orientation.Select(share => $"{share:G6}"))}]",
                            inTask.AmplitudeLow,
                            inTask.AmplitudeHigh,
                            inTask.Place is int place ? recording.PartOf(place) : null,
                        ])
                    )
            )
            .Prepend(
                "source,group_probability,center,subject,probability,vertex,x,y,z,amplitude,neighborhood,patch,radius,"
                    + "orientation,amplitude_low,amplitude_high,hemisphere"
            );
    }

    /// <summary>A line for each instant of each source in each subject that may have it.</summary>
    public static IEnumerable<string> TimeCourses(MultiTaskModelParameters model, double[] times) =>
        model
            .Sources.SelectMany(
                (source, index) =>
                    source.Tasks.SelectMany(
                        (inTask, task) =>
                            inTask.TimeCourse.Select(
                                (value, at) =>
                                    CsvLine.Of([
                                        index + 1,
                                        model.TaskNames[task],
                                        times[at],
                                        value,
                                        inTask.TimeCourseLow[at],
                                        inTask.TimeCourseHigh[at],
                                    ])
                            )
                    )
            )
            .Prepend("source,subject,time,amplitude,amplitude_low,amplitude_high");

    /// <summary>A line for each vertex, and a column for each subject.</summary>
    public static IEnumerable<string> Probabilities(MultiTaskModelParameters model, Mesh mesh)
    {
        double[][] subjects = Numbers.Make(model.TaskNames.Count, task => ByPlace(model, task, mesh));
        return Enumerable
            .Range(0, mesh.VertexCount)
            .Select(vertex => CsvLine.Of([vertex, .. subjects.Select(values => values[vertex])]))
            .Prepend(CsvLine.Of(["vertex", .. model.TaskNames]));
    }

    /// <summary>A subject's probability of a source at each vertex.</summary>
    public static double[] ByPlace(MultiTaskModelParameters model, int task, Mesh mesh) =>
        [.. model.GetSourceProbabilities(task).Chunk(model.FeatureCount / mesh.VertexCount).Select(Enumerable.Max)];

    /// <summary>Along the mesh or, if the source may lie in either of two pieces, in a straight line.</summary>
    private static double RadiusOf(TaskSource source, Mesh mesh, int channels) =>
        double.IsFinite(source.Radius)
            ? source.Radius
            : source.CredibleNeighborhood.Max(feature =>
                Math.Sqrt(
                    Enumerable
                        .Range(0, 3)
                        .Sum(axis =>
                            Math.Pow(
                                mesh.Vertices[feature / channels, axis] - mesh.Vertices[source.Place!.Value, axis],
                                2
                            )
                        )
                )
            );
}
