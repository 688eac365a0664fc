namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>A model's sources as lines of CSV, which are the same in every culture.</summary>
internal static class SourceTables
{
    /// <summary>A line for each source and subject. Lists are split by spaces.</summary>
    public static IEnumerable<string> Sources(MultiTaskModelParameters model, Mesh mesh)
    {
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
                            inTask.Place is null ? null : inTask.Radius,
                            $"[{string.Join(' ', inTask.Orientation.Select(share => $"{share:G6}"))}]",
                        ])
                    )
            )
            .Prepend(
                "source,group_probability,center,subject,probability,vertex,x,y,z,amplitude,neighborhood,patch,radius,"
                    + "orientation"
            );
    }

    /// <summary>A line for each instant of each source in each subject that may have it.</summary>
    public static IEnumerable<string> TimeCourses(MultiTaskModelParameters model, double[] times) =>
        model
            .Sources.SelectMany(
                (source, index) =>
                    source.Tasks.SelectMany(
                        (inTask, task) =>
                            inTask.TimeCourse.Zip(times, (value, time) =>
                                CsvLine.Of([index + 1, model.TaskNames[task], time, value])
                            )
                    )
            )
            .Prepend("source,subject,time,amplitude");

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
}
