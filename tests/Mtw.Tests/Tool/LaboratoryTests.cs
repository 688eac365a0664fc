using System.Globalization;

namespace Mtw.Tests;

/// <summary>Tables as laboratories keep them. Each is made here from a clean one, in which y follows a and b.</summary>
public sealed class LaboratoryTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();

    /// <summary>The header and the rows of each kind of file, and what must be said of it.</summary>
    private static readonly Dictionary<string, (string Header, Func<Sample, string> Line, string Said)> Kinds = new()
    {
        ["replicates"] = (
            "sample,y,a,b",
            row => $"S{row.Index / 3},{Draw(row.Index / 3).Y},{row.A},{row.B}",
            "Left out 'sample': each value has one label(.|\n)*stay in one fold"
        ),
        ["numbered replicates"] = (
            "n,y,a,b",
            row => $"{row.Index / 2},{Draw(row.Index / 2).Y},{row.A},{row.B}",
            "same 'n' stay in one fold"
        ),
        ["long"] = (
            "sample,y,nm,value",
            row => $"S{row.Index / 10},{Draw(row.Index / 10).Y},{900 + (row.Index % 10)},{row.A}",
            "long table(.|\n)*Pivot"
        ),
        ["serial numbers"] = (
            "n,y,a,b",
            row => $"{1001 + row.Index + (row.Index / 20)},{row}",
            "of 2 features(.|\n)*Left out 'n', which only numbers"
        ),
        ["shuffled ids"] = ("sample_id,y,a,b", row => $"{5000 + (row.Index * 37 % 61)},{row}", "Left out 'sample_id'"),
        ["serial dates"] = ("when,y,a,b", row => $"{45000 + (3 * row.Index)},{row}", "Left out 'when', as dates"),
        ["dotted dates"] = ("when,y,a,b", row => $"{Day(row.Index):dd.MM.yyyy},{row}", "Left out 'when', as dates"),
        ["repeated dates"] = (
            "when,y,a,b",
            row => $"{Day(row.Index / 4):yyyy-MM-dd},{row}",
            "as dates(.|\n)*new days may do worse"
        ),
        ["drift"] = (
            "y,a,b",
            row => $"{row.Y + (10 * Math.Sin(row.Index / 6.0))},{row.A},{row.B}",
            "Neighbouring rows resemble.*--time"
        ),
        ["label sentinel"] = (
            "y,a,b",
            row => row.Index is 3 or 9 ? $"-999,{row.A},{row.B}" : $"{row}",
            "'y' is -999 on lines 5, 11.*--missing -999"
        ),
        ["feature sentinel"] = (
            "y,a,b",
            row => row.Index == 3 ? $"{row.Y},99,{row.B}" : $"{row}",
            "'a' is 99 on line 5.*--missing 99"
        ),
        ["slip"] = (
            "y,a,b",
            row => $"{(row.Index == 7 ? 10 : 1) * (50 + row.Y)},{row.A},{row.B}",
            "on line 9, far from"
        ),
        ["many digits"] = (
            "y,a,b,count",
            row => $"{row},{1_700_000_000 + (row.Index * 7 % 50)}",
            "'count' has more digits.*Subtract 1700000000"
        ),
        ["missing cells"] = (
            "y,a,b",
            row => row.Index % 2 == 0 ? $"{row.Y},NA,{row.B}" : $"{row}",
            "Read 60 rows(.|\n)*Filled 30 missing cells"
        ),
        ["remarks"] = (
            "y,a,b,remark",
            row => $"{row},{(row.Index % 20 == 0 ? "redone" : "")}",
            "Read 60 rows(.|\n)*Left out 'remark'"
        ),
        ["below the limit"] = (
            "y,a,b,lead",
            row => $"{row},{(row.Index % 3 == 1 ? "<0.1" : $"0.{1 + (row.Index % 4)}")}",
            "line 3, 'lead': '<0.1' is a limit"
        ),
        ["label below the limit"] = (
            "y,a,b",
            row => $"{(row.Index % 3 == 1 ? "<0.1" : $"0.{1 + (row.Index % 4)}")},{row.A},{row.B}",
            "line 3, 'y': '<0.1' is a limit"
        ),
        ["codes"] = (
            "zip,y,a,b",
            row => $"{(row.Index % 2 == 0 ? "02134" : "90210")},{row}",
            "category is a feature in 'zip'"
        ),
        ["spellings"] = (
            "site,y,a,b",
            row => $"{(row.Index % 2 == 0 ? "02" : row.Index < 30 ? "01" : "1")},{row}",
            "'1' counts as '01'"
        ),
        ["other separators"] = (
            "kind,y,a,b",
            row => $"{(row.Index % 2 == 0 ? "red;big|old" : "blue;small|new")},{row}",
            "of 3 features"
        ),
        ["transposed"] = ("nm,S1,S2,S3", row => $"{(row.Index == 0 ? "y" : 900 + row.Index)},{row}", "transposed"),
        ["arff"] = (
            "@relation r\n@attribute y numeric\n@attribute a numeric\n@attribute b numeric\n@data",
            row => $"{row}",
            "ARFF"
        ),
        ["libsvm"] = ("", row => $"{row.Y} 1:{row.A} 3:{row.B}", "LIBSVM"),
    };

    public LaboratoryTests() => CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;

    public static TheoryData<string> KindNames => new(Kinds.Keys);

    [Theory]
    [MemberData(nameof(KindNames))]
    public void EachKindOfTroubleIsNamed(string kind)
    {
        string said = "";
        Exception? refusal = Record.Exception(() =>
        {
            Table table = Read(Kinds[kind].Header, Kinds[kind].Line).Table;
            said = string.Join('\n', table.Notes.Concat(table.Warnings));
        });
        Assert.Matches(Kinds[kind].Said, refusal?.Message ?? said);
    }

    [Fact]
    public void CleanFilesGetNoWarning()
    {
        for (int seed = 0; seed < 200; seed++)
        {
            // Skewed values, counts and a rare category, in a file that may be sorted by its label.
            var random = new Random(seed);
            Sample[] rows = Numbers.Make(20 + seed, index => Draw((1000 * seed) + index));
            IEnumerable<Sample> ordered = seed % 2 == 0 ? rows : rows.OrderBy(row => row.Y);
            File.WriteAllLines(
                _folder["train.csv"],
                ordered
                    .Select(row =>
                        $"{row},{Math.Exp(0.7 * random.NextGaussian())},{random.Next(3)},{"aaabbbc"[random.Next(7)]}"
                    )
                    .Prepend("y,a,b,c,d,e")
            );
            var data = new UserData(new(_folder["train.csv"], ["y"]));
            Assert.Equal((seed, "", 5), (seed, string.Concat(data.Table.Warnings), data.Features.Length));
        }
    }

    [Fact]
    public void GroupsAndBlocksOfTimeAreHeldOutWhole()
    {
        // The file is out of order, and its day could be taken for its month.
        string Line(Sample row) => $"{Day(row.Index * 7 % 60 / 5):dd/MM/yyyy},cow {row.Index % 20},{row}";
        UserData byTime = Read("day,cow,y,a,b", Line, choice => choice with { Time = "day", Ignored = ["cow"] });
        Assert.Equal(
            ["0 1 2", "3 4 5", "6 7 8", "9 10 11"],
            Splits
                .Folds(byTime, 4)
                .Select(fold => string.Join(' ', fold.Select(row => row * 7 % 60 / 5).Distinct().Order()))
        );
        Assert.Equal(5, Splits.UnitsOf(byTime, byTime.Rows).Distinct().Count());

        UserData byCow = Read("day,cow,y,a,b", Line, choice => choice with { Group = "cow" });
        Assert.Equal(20, Splits.Folds(byCow, 5).Sum(fold => fold.DistinctBy(row => row % 20).Count()));
        Assert.Equal((20, 2), (Splits.UnitsOf(byCow, byCow.Rows).Distinct().Count(), byCow.Features.Length));
    }

    [Fact]
    public void ANewFileIsMatchedByValueAndGetsALineForEveryRow()
    {
        UserData data = Read(
            "site,y,1450,1940",
            row => $"0{1 + (row.Index % 2)},{row.Y + (10 * (row.Index % 2))},{row.A},{row.B}",
            choice => choice with { Task = "site" }
        );
        SavedModel model = new FitRun(new(data, null, "lasso"), null, 0, null).Model;
        (string[] lines, string said) = Predict(model, "site,1940.0,1450.0\n2.0,1,1\n,,\n1,NA,2\n01,0,500\n");
        Assert.Equal(["y", "\"\""], [lines[0], lines[2]]);
        Close.Absolute([11, 4], [DelimitedText.Parse(lines[1]), DelimitedText.Parse(lines[3])], 0.3);
        Assert.Matches("1 rows have no prediction(.|\n)*Filled 1 missing(.|\n)*unusual.*: line 5\\.", said);
        Assert.DoesNotContain("training did not", said, StringComparison.Ordinal);

        data = Read("y,1450,1940", row => $"{row}");
        Assert.Equal(
            3,
            Predict(new FitRun(new(data, null, "lasso"), null, 0, null).Model, "1450,1940\n0.1,0.2\n1,1\n").Lines.Length
        );
    }

    [Fact]
    public void AWideFilesModelTakesOneVectorAndStillMatchesColumnsByName()
    {
        static string Others(int row) =>
            string.Join(',', Numbers.Make(40, column => Draw((100 * row) + column).A / 10));
        string names = string.Join(',', Numbers.Make(40, column => $"c{column}"));
        UserData data = Read($"y,a,b,{names}", row => $"{row},{Others(row.Index + 1)}");
        new FitRun(new(data, null, "lasso"), null, 0, null).Save(new(_folder.Root));

        SavedModel model = SavedModel.Load(_folder["model.zip"]);
        float predicted = (float)DelimitedText.Parse(Predict(model, $"b,{names},a\n0,{Others(0)},1\n").Lines[1]);
        float[] features = [1, 0, .. Others(0).Split(',').Select(cell => (float)DelimitedText.Parse(cell))];
        var ml = new MLContext();
        using var engine = ml.Model.CreatePredictionEngine<Spectrum, Prediction>(
            ml.Model.Load(_folder["model.zip"], out DataViewSchema inputs),
            inputs
        );
        Assert.Equal(predicted, engine.Predict(new() { Features = features }).Score);
        Assert.Equal(2, predicted, 0.2);
        Assert.StartsWith("a,", File.ReadAllLines(_folder["weights.csv"])[1], StringComparison.Ordinal);
    }

    [Fact]
    public void LabelsMayBeAFileWhoseIdsMustAgree()
    {
        UserData WithLabels(Func<int, int> idOf)
        {
            File.WriteAllLines(
                _folder["reference.csv"],
                Numbers.Make(60, row => $"S{idOf(row)},{Draw(row).Y}").Prepend("name,fat")
            );
            return Read(
                "name,a,b",
                row => $"S{row.Index},{row.A},{row.B}",
                choice => choice with { Labels = [_folder["reference.csv"]] }
            );
        }

        Labels labels = WithLabels(row => row).Labels;
        Assert.Equal(("fat", (float)Draw(5).Y), (labels.Names.Single(), labels.Values![5][0]));
        Close.Fails<InvalidDataException>(() => WithLabels(row => 59 - row), "line 2, 'name'", "Sort both files alike");
    }

    [Fact]
    public void TheReportHasEveryWarningAndUsersTextStaysText()
    {
        const string Farm = "<script>alert(1)</script>";
        UserData data = Read(
            "farm,y,a,b,z",
            row =>
                row.Index % 3 == 0
                    ? $"{Farm},{row},"
                    : $"={row.Index % 3},{row.Y + (row.Index == 10 ? 6 : 0)},{row.A},{row.B},{row.A}",
            choice => choice with { Labels = ["y", "z"], Task = "farm" }
        );
        var run = new FitRun(new(data, null, "lasso"), null, 2, data.Table);
        run.Save(new(_folder.Root));
        string report = File.ReadAllText(_folder["report.html"]);
        Assert.DoesNotMatch("<script|https?:", report);
        Assert.Matches(
            "&lt;script&gt;.* has no label for &#39;z&#39;(.|\n)*wildly off.*line 12(.|\n)*on a new task(.|\n)*60 "
                + "of the 60 rows",
            report
        );
        Assert.Matches("<th>Bias</th>(.|\n)*worst rows for y.*\n<tr><td>12</td>", report);

        string[] heldOut = File.ReadAllLines(_folder["held-out.csv"]);
        Assert.Equal(("line,farm,y,y predicted,z,z predicted,fold", 61), (heldOut[0], heldOut.Length));
        Assert.StartsWith($"3,'=1,{(float)Draw(1).Y},", heldOut[2], StringComparison.Ordinal);
        Assert.Equal(Draw(1).Y, DelimitedText.Parse(heldOut[2].Split(',')[3]), 1.0);
    }

    [Fact]
    public void AFolderGetsAllOfARunsFilesOrNone()
    {
        var folder = new OutputFolder(_folder["out"]);
        static Action<string> Write(string text) => path => File.WriteAllText(path, text);
        string Held() => string.Join(' ', Directory.GetFiles(_folder["out"]).Order().Select(File.ReadAllText));
        folder.SaveTogether([("a", Write("old")), ("b", Write("old")), ("c", Write("old"))]);
        Assert.Throws<IOException>(() =>
            folder.SaveTogether([("a", Write("new")), ("b", _ => throw new IOException())])
        );
        Assert.Equal("old old old", Held());
        folder.SaveTogether([("a", Write("new")), ("b", Write("new")), ("c", null)]);
        Assert.Equal("new new", Held());
        Close.Fails<IOException>(() => new OutputFolder(Path.Combine(_folder["out"], "a", "below")), "--output");
    }

    public void Dispose() => _folder.Dispose();

    private static DateTime Day(int index) => new DateTime(2024, 3, 1, 0, 0, 0, DateTimeKind.Utc).AddDays(index);

    /// <summary>y = 2a − b, with noise.</summary>
    private static Sample Draw(int index)
    {
        // Neighbouring seeds give related numbers, so each is scrambled.
        var random = new Random(
            BitConverter.ToInt32(System.Security.Cryptography.SHA256.HashData(BitConverter.GetBytes(index)))
        );
        (double a, double b) = (Math.Round(random.NextGaussian(), 3), Math.Round(random.NextGaussian(), 3));
        return new(index, Math.Round((2 * a) - b + (0.1 * random.NextGaussian()), 3), a, b);
    }

    private UserData Read(string header, Func<Sample, string> line, Func<ColumnChoice, ColumnChoice>? adjust = null)
    {
        File.WriteAllLines(_folder["train.csv"], Numbers.Make(60, row => line(Draw(row))).Prepend(header));
        var choice = new ColumnChoice(_folder["train.csv"], ["y"]);
        return new(adjust?.Invoke(choice) ?? choice);
    }

    private (string[] Lines, string Said) Predict(SavedModel model, string text)
    {
        File.WriteAllText(_folder["new.csv"], text);
        List<string> notes = [];
        Table table = Table.Read(_folder["new.csv"], model.TableOptions with { KeepsEmptyRows = true });
        return (PredictCommand.Predict(model, new(model, table, notes.Add), notes.Add), string.Join('\n', notes));
    }

    public sealed class Spectrum
    {
        public float[] Features { get; set; } = [];
    }

    public sealed class Prediction
    {
        public float Score { get; set; }
    }

    private sealed record Sample(int Index, double Y, double A, double B)
    {
        public override string ToString() => $"{Y},{A},{B}";
    }
}
