using System.Globalization;
using System.Text;

namespace Mtw.Tests;

/// <summary>Users' tables, as people and their programs save them.</summary>
public sealed class TableTests : IDisposable
{
    private static readonly string Tables = Path.Combine(Repository.Root, "tests", "Mtw.Tests", "tables");

    private readonly TemporaryFolder _folder = new();

    [Theory]
    [InlineData(
        "two-header-rows.csv",
        "0",
        "Read 24 rows of 10 features. Predicting 'name' as one of 2 classes",
        "Passed over line 2"
    )]
    [InlineData("rownames-sorted.csv", "y", "of 2 features", "Left out 'rownames'")]
    [InlineData("class-named-NA.csv", "region", "one of 2 classes", "'region' is NA in")]
    [InlineData("integer-scores.csv", "score", "as a number", "--labels-are classes")]
    [InlineData("two-targets.csv", "fat protein", "of 2 features", "'fat', 'protein' as numbers")]
    [InlineData("header-5-bands.csv", "fat", "Read 24 rows of 5 features", "Line 1")]
    [InlineData("header-5-bands.csv", "0", "Read 24 rows of 5 features", "'fat'")]
    [InlineData("header-repeated-wavelength.csv", "0", "Read 24 rows of 10 features", "'fat'")]
    [InlineData("header-rising-spectra.csv", "0", "Read 24 rows of 10 features", "'fat'")]
    [InlineData("header-pandas-label-last.csv", "-1", "Read 24 rows of 5 features", "'y'")]
    [InlineData("r-write-table.txt", "y", "Read 24 rows of 2 features", "Left out 'column 0'")]
    [InlineData("savetxt-header.csv", "y", "Read 24 rows of 2 features", "above the table")]
    [InlineData("categories.csv", "y", "of 3 features", "category is a feature in 'sex', 'site'")]
    [InlineData("booleans.csv", "y", "of 2 features", "1 and 0 in 'smoker'")]
    [InlineData("latin1-header.csv", "Température", "Read 24 rows", "Windows-1252")]
    [InlineData("latin1-classes.csv", "kind", "one of 2 classes", "Windows-1252")]
    [InlineData("3d.npy", "y.npy", "Read 40 rows of 12 features", "grid of 3x4")]
    [InlineData("f16.npy", "y.npy", "Read 40 rows of 12 features", "'y' as a number")]
    [InlineData("nan.npy", "y.npy", "Read 40 rows", "Filled 1 missing cells")]
    [InlineData("f16.npy", "ystr.npy", "Read 40 rows", "one of 2 classes")]
    public void EachKindOfFileGetsItsOutcome(string file, string labels, params string[] phrases)
    {
        string[] names =
        [
            .. labels
                .Split(' ')
                .Select(name => name.EndsWith(".npy", StringComparison.Ordinal) ? Path.Combine(Tables, name) : name),
        ];
        var data = new UserData(new(Path.Combine(Tables, file), names));
        string said = data.Description + FeaturePlaces.Read(data, null, null, null, 1)?.Description;
        Assert.All(phrases, phrase => Assert.Contains(phrase, said, StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("north", "NORTH", true)]
    [InlineData("north", "north.", true)]
    [InlineData("no", "\uff4e\uff4f", true)]
    [InlineData("A+", "A-", false)]
    public void SpellingsThatLookAlikeAreNamed(string one, string other, bool areAlike)
    {
        File.WriteAllLines(
            _folder["data.csv"],
            ["site,x,y", .. Enumerable.Range(0, 12).Select(row => $"{(row < 6 ? one : other)},{row % 5}.5,{row}.25")]
        );
        var data = new UserData(new(_folder["data.csv"], ["y"]) { Task = "site" });
        string said = data.Description + string.Concat(data.Table.Warnings);
        Assert.Contains("in 2 tasks", said, StringComparison.Ordinal);
        Assert.Equal(areAlike, said.Contains("in 'site' count as different", StringComparison.Ordinal));
    }

    [Fact]
    public void WhatCannotBeGuessedCanBeSaid()
    {
        Close.Fails<InvalidDataException>(() => Table.Read(Path.Combine(Tables, "both.npz"), new()), "numpy.save");
        var regions = new UserData(
            new(Path.Combine(Tables, "class-named-NA.csv"), ["region"]) { Options = new() { MissingMarks = ["?"] } }
        );
        Assert.Contains("NA", regions.Rows.Select(row => regions.Labels.Classes![row]));
        Assert.Equal(
            3,
            new UserData(new(Path.Combine(Tables, "rownames-sorted.csv"), ["y"]) { Kept = ["rownames"] })
                .Features
                .Length
        );

        File.WriteAllText(_folder["data.csv"], "9,9,9,9\n7,3,5\n1,2,3\n");
        Table table = Table.Read(_folder["data.csv"], new() { Skip = 1, HeaderLines = 1 });
        Assert.Equal(("7 3 5", 1, 2.0), (string.Join(' ', table.Names), table.RowCount, table.Number(0, 1)));
        File.WriteAllText(_folder["data.csv"], "a,b\n1,2\n");
        Assert.Equal("a", Table.Read(_folder["data.csv"], new() { HeaderLines = 0 }).Cell(0, 0));
    }

    [Theory]
    [InlineData("a,b,who,y\n1.5,-2,\"Ann, Jr\",0.5\n4,50,Bo,7\n")]
    [InlineData("\uFEFFMy data;;;\r\n\r\nA;B;Who;Y;\r\n1,5;-2;Ann, Jr;0,5;\r\n;;;;\r\n4;50;Bo;7;\r\n")]
    [InlineData("sep=\t\na\tb\twho\ty\n1.5\t\u22122\tAnn, Jr\t.5\n4\t5e1\tBo\t7\n3\t\tBo\t1\n3\t1\tBo\tNA\n")]
    [InlineData(",y,who,a,b\n0,0.5,\"Ann, Jr\",1.5,-2\n1,7,Bo,4,50\n")]
    [InlineData("# a note\n  a   b  who   y\n1.5  -2  \"Ann, Jr\" 0.5\n  4  50  Bo    7\n")]
    [InlineData("a,b,who,y\n\"1,5\",-2,\"Ann, Jr\",\"0,5\"\n4,50,Bo,7")]
    [InlineData("a,b,who,y\nkg,cm,,%\n1.5,-2,\"Ann, Jr\",0.5\n4,50,Bo,7\n")]
    public void ATableReadsTheSameHoweverItWasSaved(string text)
    {
        UserData data = Read(text);
        Assert.Equal(
            [(1.5, -2.0, 0.5f, "Ann, Jr"), (4, 50, 7, "Bo")],
            data.Rows.Select(row =>
                (
                    data.Table.Number(row, data.Placed[0]),
                    data.Table.Number(row, data.Placed[1]),
                    data.Labels.Values![row][0],
                    data.TaskOf(row)
                )
            )
        );
    }

    [Theory]
    [InlineData("", "no rows")]
    [InlineData("a,who,y\n1,A,2\n3,B,4\n4,Total,6", "line 4: 'Total'")]
    [InlineData("a,who,z\n1,A,2\n3,B,4", "no column 'y'")]
    [InlineData("a,who,y\n1,A,2\n3,B\n5,A,6", "line 3: found 2 values")]
    [InlineData("a,who,y\n1,A,2\n3,B,4\n2 kg,A,6", "line 4, 'a': '2 kg'")]
    [InlineData("a,who,y\n1,A,2\n3,B,4\n2,A,high", "line 4, 'y': 'high'")]
    [InlineData("a;who;y\n1,234;A;2\n3;B;4", "plain number")]
    [InlineData("a,b,who,y\n1,,A,2\n,5,B,4", "--ignore")]
    public void WhatIsUnclearIsNamed(string text, string phrase) =>
        Close.Fails<SystemException>(() => Read(text), phrase);

    /// <summary>Random tables in random dialects come back cell for cell, with a header or with none.</summary>
    [Fact]
    public void WhatIsWrittenIsRead()
    {
        string[] words = ["plain", "two words", "a,b", "a;b", "say \"hi\"", "é ç", "=1+1", "two\nlines"];
        for (int seed = 0; seed < Mutations.Trials(300); seed++)
        {
            var random = new Random(seed);
            T Any<T>(params T[] items) => items[random.Next(items.Length)];
            string separator = Any(",", ";", "\t", "|");
            bool hasCommas = separator != "," && Any(true, false);
            int width = random.Next(3, 12);
            bool hasHeader = Any(true, true, false);
            double[][] values = Numbers.Make(random.Next(6, 30), _ =>
                Numbers.Make(width, _ => Math.Round(100 * random.NextGaussian(), 2) + 0.0)
            );
            string[] texts = Array.ConvertAll(values, _ => Any(words));
            string Number(double value) =>
                value.ToString("F2", CultureInfo.InvariantCulture).Replace('.', hasCommas ? ',' : '.');
            string[] lines =
            [
                .. Any<string[]>(
                    [],
                    ["My table", ""],
                    ["# made by a script that says so in many words, of which it has more than a line has cells"]
                ),
                .. hasHeader
                    ? [string.Join(separator, Numbers.Make(width + 1, column => $"x{column}"))]
                    : Array.Empty<string>(),
                .. values.Zip(texts, (row, text) =>
                    string.Join(
                        separator,
                        row.Select(Number).Append($"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\"")
                    )
                ),
            ];
            string ending = Any("\n", "\r\n", "\r");
            File.WriteAllText(
                _folder["data.csv"],
                string.Join(ending, lines) + Any("", ending),
                Any(new UTF8Encoding(false), Encoding.UTF8, Encoding.Unicode, Encoding.Latin1)
            );

            Table table = Table.Read(_folder["data.csv"], new());
            Assert.Equal(
                (seed, hasHeader, values.Length, width + 1),
                (seed, table.Header is not null, table.RowCount, table.Width)
            );
            Assert.Equal(
                values,
                Numbers.Make(table.RowCount, row => Numbers.Make(width, column => table.Number(row, column)))
            );
            Assert.Equal(texts, Numbers.Make(table.RowCount, row => table.Cell(row, width)));
        }
    }

    [Theory]
    [InlineData("categories.csv")]
    [InlineData("r-write-table.txt")]
    [InlineData("3d.npy")]
    [InlineData("ystr.npy")]
    public void ADamagedFileIsReadOrRefusedWithAMessage(string file)
    {
        byte[] whole = File.ReadAllBytes(Path.Combine(Tables, file));
        for (int seed = 0; seed < Mutations.Trials(300); seed++)
        {
            var random = new Random(seed);
            File.WriteAllBytes(
                _folder[file],
                [.. Mutations.Of(whole[..140], random), .. seed % 3 == 0 ? [] : whole[140..]]
            );
            Exception? failure = Record.Exception(() => new UserData(new(_folder[file], ["0"])));
            Assert.True(
                failure is null or InvalidDataException || failure.GetType() == typeof(ArgumentException),
                $"{seed}: {failure}"
            );
        }
    }

    [Fact]
    public void WavelengthsAreAHeaderAndAFirstRowOfNumbersIsNot()
    {
        const string Body = "3,1,4,1,5,9,2,6,0\n2,7,1,8,2,8,1,8,1\n";
        File.WriteAllText(_folder["plain.csv"], Body);
        File.WriteAllText(_folder["spectra.csv"], "400,410,420,430,440,450,460,470,ripe\n" + Body);
        Assert.All(["plain.csv", "spectra.csv"], file =>
            Assert.Equal(["0", "1"], new UserData(new(_folder[file], ["-1"])).Labels.Classes!)
        );
        Assert.Equal(
            470,
            FeaturePlaces.Read(new(new(_folder["spectra.csv"], ["ripe"])), null, null, null, 1)!.Points![7, 0]
        );
    }

    public void Dispose() => _folder.Dispose();

    private UserData Read(string text)
    {
        File.WriteAllText(_folder["data.csv"], text);
        return new(new(_folder["data.csv"], ["y"]) { Task = "who", LabelsAreClasses = false, SkipsIncomplete = true });
    }
}
