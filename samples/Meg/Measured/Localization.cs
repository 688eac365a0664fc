namespace Samples;

/// <summary>Finds the sources of a user's own measurements, and writes them out.</summary>
internal static class Localization
{
    public static void Run(Recording recording, SampleSettings settings)
    {
        var ml = Contexts.Create(seed: 0);
        ml.Log += (_, message) =>
        {
            if (message.Kind == Microsoft.ML.Runtime.ChannelMessageKind.Warning)
            {
                Console.Error.WriteLine(message.RawMessage);
            }
        };
        var options = new SourceLocalizationOptions
        {
            GroundMetric = recording.Mesh.ToMetric(),
            TaskColumnName = nameof(Recording.Sensor.Subject),
            FitIntercept = false,
        };
        Console.WriteLine($"{recording.Subjects.Length} subjects, {recording.Mesh.VertexCount} vertices.");
        MultiTaskModelParameters model = ml
            .Regression.Trainers.SourceLocalization(options)
            .Fit(recording.ToView(ml))
            .Model;

        Console.WriteLine(model.Explain());
        Comparison.PrintTable(
            "The noise, which is near 1 if the data were whitened and the sources explain them",
            ["Subject", "Noise level"],
            model.TaskNames.Zip(model.NoiseLevels!, (name, level) => new[] { name, $"{level:G3}" })
        );
        settings.Save("sources.csv", path => File.WriteAllLines(path, SourceTables.Sources(model, recording.Mesh)));
        settings.Save("probabilities.csv", path => File.WriteAllLines(path, SourceTables.Probabilities(model)));
        settings.Save("probabilities.png", path =>
            ProbabilityFigure.Save(path, model, recording.Mesh, recording.Unfolded)
        );
    }
}
