using System.Diagnostics;
using System.Text.RegularExpressions;

namespace Mtw.Tests;

/// <summary>The worked example of docs/how-to.md and docs/own-data.md, with the output that they show.</summary>
public partial class ManualHowTo
{
    private static readonly string Docs = Path.Combine(Repository.Root, "docs");

    [Fact]
    public void FromAFileToAPrediction()
    {
        System.Globalization.CultureInfo.CurrentCulture = System.Globalization.CultureInfo.InvariantCulture;
        using var folder = new TemporaryFolder();
        string milkPath = Path.Combine(Docs, "example", "milk.csv");
        string hillPath = Path.Combine(Docs, "example", "hill.csv");
        string modelPath = folder["model.zip"];
        List<string> lines = [];

        var ml = new MLContext(seed: 0);
        IDataView data = ml.Data.LoadFromTextFile<Sample>(milkPath, separatorChar: ',', hasHeader: true);
        var split = ml.Data.TrainTestSplit(data, testFraction: 0.25);

        var trainer = ml.Regression.Trainers.MultiTaskWasserstein(new MultiTaskWassersteinOptions
        {
            GroundMetric = GroundMetric.Grid(12),
            LabelColumnName = "Fat",
            FeatureColumnName = "Spectrum",
            TaskColumnName = "Farm",
            IntervalCoverage = 0.9,
            AddNoveltyColumn = true,
        });
        var model = trainer.Fit(split.TrainSet);

        IDataView scored = model.Transform(split.TestSet);
        foreach (TaskMetrics farm in ml.Regression.EvaluateByTask(scored, "Fat", taskColumnName: "Farm"))
        {
            lines.Add($"{farm.TaskName}: off by {farm.RootMeanSquaredError:F2}");
        }

        ml.Model.Save(model, data.Schema, modelPath);

        ITransformer loaded = ml.Model.Load(modelPath, out _);
        using var engine = ml.Model.CreatePredictionEngine<Sample, Prediction>(loaded);
        float[] spectrum = [0.33f, 0.36f, 0.45f, 0.5f, 0.47f, 0.43f, 0.48f, 0.55f, 0.56f, 0.48f, 0.39f, 0.34f];
        Prediction fat = engine.Predict(new Sample { Farm = "north", Spectrum = spectrum });
        lines.Add($"{fat.Score:F2}, from {fat.ScoreLow:F2} to {fat.ScoreHigh:F2}; unusual: {fat.Novelty > 1}");

        IDataView hill = ml.Data.LoadFromTextFile<Sample>(hillPath, separatorChar: ',', hasHeader: true);
        ITransformer adapted = ml.Model.Adapt(loaded, hill);

        MultiTaskModelParameters parameters = MultiTaskModelParameters.From(adapted);
        lines.Add($"Farms: {string.Join(", ", parameters.TaskNames)}");
        lines.Add($"Hill's weight at 930: {parameters.GetWeights(task: 3)[3]:F1}");

        AssertShown(Blocks("how-to.md", "text").Single(), string.Join('\n', lines) + "\n");
    }

    [Fact]
    public void TheCommandsPrintWhatTheWalkThroughShows()
    {
        using var folder = new TemporaryFolder();
        Array.ForEach(Directory.GetFiles(Path.Combine(Docs, "example")), path =>
            File.Copy(path, folder[Path.GetFileName(path)])
        );
        string[] steps = string.Concat(Blocks("own-data.md", "console")).Split("$ mtw ")[1..];
        Assert.Equal(4, steps.Length);
        foreach (string[] step in steps.Select(step => step.Split('\n', 2)))
        {
            ProcessStartInfo start = Repository.Start("src/Microsoft.ML.MultiTaskWasserstein.Tool", step[0].Split(' '));
            start.WorkingDirectory = folder.Root;
            (_, string output, string errors) = Repository.Run(start);
            AssertShown(step[1], Progress().Replace(errors, "") + output);
        }
    }

    private static IEnumerable<string> Blocks(string page, string language) =>
        File.ReadAllText(Path.Combine(Docs, page))
            .Split($"```{language}\n")
            .Skip(1)
            .Select(rest => rest.Split("```")[0]);

    /// <summary>
    /// The same words, and numbers within 2%, as processors round differently. A line … stands for any lines.
    /// </summary>
    private static void AssertShown(string shown, string printed)
    {
        static string Tight(string text) => Padding().Replace(text, "$1");
        string pattern = string.Join(@"(-?\d+\.\d+)", Decimal().Split(Tight(shown)).Select(Regex.Escape))
            .Replace(@"…\n", @"(?:.*\n)*?", StringComparison.Ordinal);
        Match match = Regex.Match(Tight(printed), $"^{pattern}$");
        Assert.True(match.Success, printed);
        Assert.All(Decimal().Matches(shown).Zip(match.Groups.Values.Skip(1)), numbers =>
            Close.Relative(
                [DelimitedText.Parse(numbers.First.Value)],
                [DelimitedText.Parse(numbers.Second.Value)],
                0.02
            )
        );
    }

    [GeneratedRegex(@"-?\d+\.\d+")]
    private static partial Regex Decimal();

    [GeneratedRegex(@"([ -])\1+")]
    private static partial Regex Padding();

    /// <summary>What a slow machine prints while it works.</summary>
    [GeneratedRegex(@"^.*: \d+ of \d+\n", RegexOptions.Multiline)]
    private static partial Regex Progress();

    public sealed class Sample
    {
        [LoadColumn(1)]
        public string Farm { get; set; } = "";

        [LoadColumn(2)]
        public float Fat { get; set; }

        [LoadColumn(3, 14), VectorType(12)]
        public float[] Spectrum { get; set; } = [];
    }

    public sealed class Prediction
    {
        public float Score { get; set; }

        public float ScoreLow { get; set; }

        public float ScoreHigh { get; set; }

        public float Novelty { get; set; }
    }
}
