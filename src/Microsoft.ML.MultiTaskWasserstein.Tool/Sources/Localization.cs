namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>Finds the sources of a user's own measurements, and writes them out.</summary>
internal static class Localization
{
    public static void Run(Recording recording, OutputFolder output)
    {
        MLContext ml = Contexts.Create(seed: 0).PrintingWarnings();
        var options = new SourceLocalizationOptions
        {
            GroundMetric = recording.Mesh.ToMetric().WithChannels(recording.Study.ChannelVariances.Length),
            ChannelVariances = recording.Study.ChannelVariances,
            TaskColumnName = nameof(Recording.Sensor.Subject),
            FitIntercept = false,
        };
        Console.WriteLine($"{recording.Subjects.Length} subjects, {recording.Mesh.VertexCount} vertices.");
        MultiTaskModelParameters model = ProgressBar.Show("Sources", progress =>
        {
            options.Progress = progress;
            return ml.Regression.Trainers.SourceLocalization(options).Fit(recording.ToView(ml)).Model;
        });

        Console.WriteLine(model.Explain());
        Terminal.PrintTable(
            "The noise, which is near 1 if the data were whitened and the sources explain them",
            ["Subject", "Noise level", "Leadfield error"],
            model
                .TaskNames.Zip(model.NoiseLevels!.Chunk(recording.Study.Times.Length), model.LeadfieldErrors!)
                .Select(pair => new[] { pair.First, $"{pair.Second.Average():G3}", $"{pair.Third:P0}" })
        );
        output.Save("sources.csv", path => File.WriteAllLines(path, SourceTables.Sources(model, recording.Mesh)));
        output.Save("probabilities.csv", path =>
            File.WriteAllLines(path, SourceTables.Probabilities(model, recording.Mesh))
        );
        output.Save("time-courses.csv", path =>
            File.WriteAllLines(path, SourceTables.TimeCourses(model, recording.Study.Times))
        );
        foreach ((string name, byte[] bytes) in SourceEstimates.Of(model, recording))
        {
            output.Save(name, path => File.WriteAllBytes(path, bytes));
        }

        output.Save("probabilities.png", path => ProbabilityFigure.Save(path, model, recording));
    }
}
