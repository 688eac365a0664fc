using System.Globalization;

namespace Samples;

/// <summary>A model's sources as lines of CSV, which are the same in every culture.</summary>
internal static class SourceTables
{
    /// <summary>A line for each source and subject. Lists of vertices are split by spaces.</summary>
    public static IEnumerable<string> Sources(MultiTaskModelParameters model, Mesh mesh) =>
        model
            .Sources.SelectMany(
                (source, index) =>
                    source.Tasks.Zip(model.TaskNames, (own, subject) =>
                        Line([
                            index + 1,
                            source.Probability,
                            source.Center,
                            subject,
                            own.Probability,
                            own.Feature,
                            .. Numbers.Make<object?>(3, axis =>
                                own.Feature is int vertex ? mesh.Vertices[vertex, axis] : null
                            ),
                            own.Amplitude,
                            string.Join(' ', own.CredibleNeighborhood),
                            string.Join(' ', own.Patch),
                        ])
                    )
            )
            .Prepend("source,group_probability,center,subject,probability,vertex,x,y,z,amplitude,neighborhood,patch");

    /// <summary>A line for each vertex, and a column for each subject.</summary>
    public static IEnumerable<string> Probabilities(MultiTaskModelParameters model)
    {
        IReadOnlyList<double>[] subjects = Numbers.Make<IReadOnlyList<double>>(
            model.TaskNames.Count,
            model.GetSourceProbabilities
        );
        return Enumerable
            .Range(0, model.FeatureCount)
            .Select(vertex => Line([vertex, .. subjects.Select(own => own[vertex])]))
            .Prepend(Line(["vertex", .. model.TaskNames]));
    }

    private static string Line(object?[] cells) => string.Join(',', cells.Select(Cell));

    private static string? Cell(object? value) =>
        value switch
        {
            double number => number.ToString("G6", CultureInfo.InvariantCulture),
            string text when text.AsSpan().ContainsAny(",\"\n") =>
                $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\"",
            _ => Convert.ToString(value, CultureInfo.InvariantCulture),
        };
}
