namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>Finds the sources of a user's own measurements, and writes them out.</summary>
internal static class Localization
{
    /// <summary>
    /// Whitened noise has a level of 1. Above this, something is left over or the covariance is too small.
    /// </summary>
    private const double HighNoise = 1.2;

    public static void Run(Recording recording, OutputFolder output, Sampling? sampling = null)
    {
        var options = new SourceLocalizationOptions
        {
            GroundMetric = recording.Mesh.ToMetric().WithChannels(recording.Study.ChannelVariances.Length),
            ChannelVariances = recording.Study.ChannelVariances,
            TaskColumnName = nameof(Recording.Sensor.Subject),
            FitIntercept = false,
            FeaturesShareAUnit = true,
        };
        Console.WriteLine($"{recording.Subjects.Length} subjects, {recording.Mesh.VertexCount} vertices.");
        MultiTaskModelParameters model = (sampling ?? new()).Fit(options, recording.ToView);
        SubjectFit[] fits = Numbers.Make(model.TaskNames.Count, task => new SubjectFit(model, task, recording));
        SourceTables.Summary(model, recording).Print();
        Console.WriteLine(model.Explain().Split('\n')[^1]);
        Terminal.PrintTable(
            "The noise, which is near 1 if the data were whitened and the sources explain them",
            ["Subject", "Variance explained", "Noise level", "Leadfield error"],
            fits.Select(
                (fit, task) =>
                    new[]
                    {
                        fit.Subject.Name,
                        $"{fit.Explained:P0}",
                        $"{fit.NoiseLevel:G3}",
                        $"{model.LeadfieldErrors![task]:P0}",
                    }
            )
        );
        if (recording.Study.Parts is [_, ..] && fits.Any(fit => fit.NoiseLevel > HighNoise))
        {
            Console.WriteLine(
                $"A noise level over {HighNoise} is allowed for, but has a cause. If the export warned of the "
                    + "baseline, "
                    + "mend the covariance or nave. If not, other brain activity is left over: look at the residual, "
                    + "try a shorter window, and trust only probabilities near 1."
            );
        }

        static (string, Action<string>?) Text(string name, IEnumerable<string> lines) =>
            (name, path => File.WriteAllLines(path, lines));
        output.SaveTogether([
            Text("sources.csv", SourceTables.Sources(model, recording)),
            Text("probabilities.csv", SourceTables.Probabilities(model, recording.Mesh)),
            Text("time-courses.csv", SourceTables.TimeCourses(model, recording.Study.Times)),
            .. fits.Select(fit => Text($"residual-{fit.Subject.Name}.csv", fit.ResidualLines())),
            .. fits.Select(fit =>
                fit.DipoleLines() is [_, _, _, ..] lines
                    ? Text($"dipoles-{fit.Subject.Name}.dip", lines)
                    : ($"dipoles-{fit.Subject.Name}.dip", null)
            ),
            .. SourceEstimates
                .Of(model, recording)
                .Select(file => (file.Name, (Action<string>?)(path => File.WriteAllBytes(path, file.Bytes)))),
            ("probabilities.png", path => ProbabilityFigure.Save(path, model, recording)),
        ]);
    }
}
