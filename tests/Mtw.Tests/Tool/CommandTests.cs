using System.Globalization;

namespace Mtw.Tests;

/// <summary>The tool's commands, each in a process of its own.</summary>
public sealed class CommandTests : IDisposable
{
    private const string Tool = "src/Microsoft.ML.MultiTaskWasserstein.Tool";

    private readonly TemporaryFolder _folder = new();

    public CommandTests()
    {
        // The features' units differ by a factor of 10⁸, and each farm follows its own.
        var random = new Random(0);
        File.WriteAllLines(
            _folder["farms.csv"],
            Numbers
                .Make(90, row =>
                {
                    double[] x = Numbers.Make(3, _ => random.NextDouble());
                    double crop =
                        (row % 2 == 0 ? 3 * x[0] : 2 * x[1]) + (row % 3 == 0 ? 1 : 0) + (0.02 * random.NextGaussian());
                    return CsvLine
                        .Of([row + 1, row % 2 == 0 ? "=east" : "west", 1e5 * x[0], 1e-3 * x[1], x[2] > 0.5])
                        .Replace("'", "", StringComparison.Ordinal)
                        + $",{(row % 3 == 0 ? "clay" : "sand")},{CsvLine.Of([crop, -crop])},"
                        + (x[0] > 0.5 ? "@high" : "-1");
                })
                .Prepend("id,farm,rain,salt,tilled,soil,crop,loss,grade")
        );
    }

    [Fact]
    public void ANewFarmIsAddedAndPredictedWithIntervalsAndNovelty()
    {
        Run(
            Tool,
            "fit",
            _folder["farms.csv"],
            "--label",
            "crop",
            "--task",
            "farm",
            "--ignore",
            "grade",
            "loss",
            "--folds",
            "0",
            "--output",
            _folder.Root
        );
        const string Header = "farm,rain,salt,tilled,soil,crop";
        File.WriteAllLines(
            _folder["hill.csv"],
            Numbers
                .Make(8, row => CsvLine.Of(["hill", 1e4 * row, 1e-4 * (row * 3 % 8), true, "sand", 10 + (0.3 * row)]))
                .Prepend(Header)
        );
        Assert.Contains(
            "'hill'",
            Run(Tool, "adapt", _folder["model.zip"], _folder["hill.csv"], "--output", _folder["hill"]).Errors,
            StringComparison.Ordinal
        );

        File.WriteAllLines(
            _folder["new.csv"],
            [Header, "hill,50000,0.0005,true,sand,", "west,5000000,0.0005,true,sand,"]
        );
        string model = Path.Combine(_folder["hill"], "model.zip");
        (string output, string errors) = Run(
            Tool,
            "predict",
            model,
            _folder["new.csv"],
            "--interval",
            "0.9",
            "--novelty"
        );
        string[][] cells = [.. output.Trim().Split('\n').Select(line => line.Split(','))];
        Assert.Equal(["crop", "crop low", "crop high", "novelty"], cells[0]);
        Assert.Equal(11.5, Number(cells[1][0]), 0.1);
        Assert.InRange(11.5, Number(cells[1][1]), Number(cells[1][2]));
        Assert.InRange(1, Number(cells[1][3]), Number(cells[2][3]));
        Assert.Contains("unusual, so do not trust their predictions: line 3.", errors, StringComparison.Ordinal);
        Assert.Equal(
            ($"crop\n{cells[1][0]}\n{cells[2][0]}\n", errors),
            Run(Tool, "predict", model, _folder["new.csv"])
        );
    }

    [Fact]
    public void AFitPredictsANewFileByItsNamesAndIsAnOrdinaryModel()
    {
        string said = Run(
            Tool,
            "fit",
            _folder["farms.csv"],
            "--label",
            "crop",
            "loss",
            "--task",
            "farm",
            "--ignore",
            "grade",
            "--folds",
            "2",
            "--output",
            _folder.Root
        ).Output;
        Assert.Matches(
            @"Read 90 rows of 4 features, in 2 tasks(.|\n)*Sdca +\| No features(.|\n)*crop +\| 0\.0[1-5]\d* +\| "
                + @"0\.[3-9]\d* +\| [01]\.\d",
            said
        );
        Assert.All(["weights.png", "errors.png"], name =>
            Assert.Equal("PNG"u8, File.ReadAllBytes(_folder[name]).AsSpan(1, 3))
        );
        string[] weights = File.ReadAllLines(_folder["weights.csv"]);
        Assert.Equal("feature,'=east: crop,'=east: loss,west: crop,west: loss", weights[0]);
        Assert.Equal(
            ["rain", "salt", "tilled", "soil.clay", "soil.sand", "(bias)"],
            weights[1..].Select(line => line.Split(',')[0])
        );
        Assert.Equal(2000, Number(weights[2].Split(',')[3]), 60.0);

        File.WriteAllText(
            _folder["new.csv"],
            "soil;note;Salt;rain;farm;tilled\nclay;x;0,0005;50000;=east;TRUE\nsand;y;;1;west;FALSE\nsand;z;0,0005;"
                + "50000;west;FALSE\nsand;z;0,0005;50000;north;FALSE\n"
        );
        (string output, string errors) = Run(
            Tool,
            "predict",
            _folder["model.zip"],
            _folder["new.csv"],
            "--skip-incomplete"
        );
        string[] lines = output.TrimEnd().Split('\n');
        Assert.Equal(("crop,loss", ","), (lines[0], lines[2]));
        Close.Absolute(
            [2.5, -2.5, 1, -1, 1.25, -1.25],
            lines[1..].Where(line => line != ",").SelectMany(line => line.Split(',')).Select(Number),
            0.05
        );
        Assert.Matches("'Salt' is empty in 1(.|\n)*'north'", errors);

        File.WriteAllText(_folder["new.csv"], "farm,rain,tilled\nwest,1,TRUE\n");
        Assert.Contains(
            "lacks the columns 'salt', 'soil'",
            Fails("predict", _folder["model.zip"], _folder["new.csv"]),
            StringComparison.Ordinal
        );
        Assert.Matches(@"It takes 'farm', 'rain'(.|\n)*\| salt", Run(Tool, "explain", _folder["model.zip"]).Output);

        var ml = new MLContext();
        using var engine = ml.Model.CreatePredictionEngine<Plot, Scores>(ml.Model.Load(_folder["model.zip"], out _));
        Assert.Equal(
            Number(lines[1].Split(',')[0]),
            engine.Predict(new("=east", 50000, 0.0005f, true, "clay")).Score[0],
            1e-6
        );
    }

    [Fact]
    public void TheSampleKeepsItsFlagsAndClassesComeWithProbabilitiesAsText()
    {
        string said = Run(
            "samples/OwnData",
            "--label",
            "-1",
            _folder["farms.csv"],
            "--task",
            "1",
            "--ignore",
            "crop",
            "loss",
            "--labels-are",
            "classes",
            "--model",
            "lasso",
            "--folds",
            "2",
            "--output",
            _folder.Root
        ).Output;
        Assert.Matches(@"Lasso +\| SdcaMaximumEntropy(.|\n)*grade +\| 1?\d\.\d%", said);
        string[] lines = Run(Tool, "predict", _folder["model.zip"], _folder["farms.csv"]).Output.TrimEnd().Split('\n');
        Assert.Equal(("grade,P(-1),P(@high)", 91), (lines[0], lines.Length));
        Assert.All(lines[1..].Select(line => line.Split(',')), cells =>
        {
            Assert.Equal(Number(cells[2]) > 0.5 ? "'@high" : "-1", cells[0]);
            Assert.Equal(1, Number(cells[1]) + Number(cells[2]), 1e-5);
        });
    }

    [Fact]
    public void ImagesInAnArrayAreFittedAndPredicted()
    {
        string In(string name) => Path.Combine(Repository.Root, "tests", "Mtw.Tests", "tables", name);
        Assert.Contains(
            "MultiTaskWasserstein: a blend",
            Run(Tool, "fit", In("3d.npy"), "--label", In("y.npy"), "--folds", "0", "--output", _folder.Root).Output,
            StringComparison.Ordinal
        );
        string[] lines = Run(Tool, "predict", _folder["model.zip"], In("nan.npy"), "--skip-incomplete")
            .Output.TrimEnd()
            .Split('\n');
        Assert.Equal(("y", 41, 1), (lines[0], lines.Length, lines.Count(line => line == "\"\"")));
        Assert.Contains("not a whole model", Fails("explain", In("both.npz")), StringComparison.Ordinal);
        Assert.Contains(
            "--grid or --points",
            Fails("fit", In("f16.npy"), "--label", In("y.npy"), "--model", "mtw"),
            StringComparison.Ordinal
        );
    }

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void NeitherTheUsersCultureNorHowAnAccentIsSavedMatters()
    {
        File.WriteAllLines(
            _folder["cafes.csv"],
            File.ReadLines(_folder["farms.csv"])
                .Select((line, row) =>
                    line.Replace("west", row < 40 ? "caf\u00e9" : "cafe\u0301", StringComparison.Ordinal)
                )
        );
        System.Diagnostics.ProcessStartInfo fit = Repository.Start(
            Tool,
            [
                "fit",
                _folder["cafes.csv"],
                .. "--label crop --task farm --ignore loss --folds 2 --output".Split(' '),
                _folder.Root,
            ]
        );
        fit.Environment["LC_ALL"] = "de_DE.UTF-8";
        Assert.Matches(@"in 2 tasks(.|\n)*crop +\| 0\.\d+ ", Repository.Run(fit).Output);
    }

    private static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);

    private static (string Output, string Errors) Run(string project, params string[] arguments)
    {
        (int code, string output, string errors) = Repository.Run(Repository.Start(project, arguments));
        Assert.True(code == 0, errors);
        return (output, errors);
    }

    private static string Fails(params string[] arguments)
    {
        (int code, _, string errors) = Repository.Run(Repository.Start(Tool, arguments));
        Assert.Equal((1, 1), (code, errors.Count(letter => letter == '\n')));
        return errors;
    }

    public sealed record Plot(
        [property: ColumnName("farm")] string Farm,
        [property: ColumnName("rain")] float Rain,
        [property: ColumnName("salt")] float Salt,
        [property: ColumnName("tilled")] bool Tilled,
        [property: ColumnName("soil")] string Soil
    );

    public sealed class Scores
    {
        public float[] Score { get; set; } = [];
    }
}
