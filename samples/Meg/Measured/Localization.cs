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
            GroundMetric = recording.Mesh.ToMetric().WithChannels(recording.Study.ChannelVariances.Length),
            ChannelVariances = recording.Study.ChannelVariances,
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
            ["Subject", "Noise level", "Leadfield error"],
            model.TaskNames.Zip(model.NoiseLevels!.Chunk(recording.Study.Times.Length), model.LeadfieldErrors!)
                .Select(own => new[] { own.First, $"{own.Second.Average():G3}", $"{own.Third:P0}" })
        );
        settings.Save("sources.csv", path => File.WriteAllLines(path, SourceTables.Sources(model, recording.Mesh)));
        settings.Save("probabilities.csv", path => File.WriteAllLines(path, SourceTables.Probabilities(model, recording.Mesh)));
        settings.Save("time-courses.csv", path => File.WriteAllLines(path, SourceTables.TimeCourses(model, recording.Study.Times)));
        foreach ((string name, byte[] bytes) in SourceEstimates.Of(model, recording))
        {
            settings.Save(name, path => File.WriteAllBytes(path, bytes));
        }

        settings.Save("probabilities.png", path => ProbabilityFigure.Save(path, model, recording));
    }
}
