namespace Mtw.Tests;

public sealed class OwnDataTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();

    [Theory]
    [InlineData("a,b,who,y\n1.5,-2,\"Ann, Jr\",0.5\n4,50,Bo,7\n")]
    [InlineData("\uFEFFMy data;;;\r\n\r\nA;B;Who;Y;\r\n1,5;-2;Ann, Jr;0,5;\r\n;;;;\r\n4;50;Bo;7;\r\n")]
    [InlineData("sep=\t\na\tb\twho\ty\n1.5\t\u22122\tAnn, Jr\t.5\n4\t5e1\tBo\t7\n3\t\tBo\t1\n3\t1\tBo\tNA\n")]
    [InlineData(",y,who,a,b\n0,0.5,\"Ann, Jr\",1.5,-2\n1,7,Bo,4,50\n")]
    [InlineData("# a note\n  a   b  who   y\n1.5  -2  \"Ann, Jr\" 0.5\n  4  50  Bo    7\n")]
    [InlineData("a,b,who,y\n\"1,5\",-2,\"Ann, Jr\",\"0,5\"\n4,50,Bo,7")]
    public void ATableReadsTheSameHoweverItWasSaved(string text)
    {
        Example[] rows = Read(text).Rows;
        Assert.Equal(
            [
                [1.5f, -2],
                [4, 50],
            ],
            rows.Select(row => row.Features)
        );
        Assert.Equal([(0.5f, "Ann, Jr"), (7, "Bo")], rows.Select(row => (row.Number, row.Task)));
    }

    [Theory]
    [InlineData("", "no table")]
    [InlineData("a,who,y\n1,A,2\n3,B,4\n4,Total,6", "line 4: 'Total'")]
    [InlineData("a,who,z\n1,A,2\n3,B,4", "no column 'y'")]
    [InlineData("a,who,y\n1,A,2\n3,B\n5,A,6", "line 3: found 2 values")]
    [InlineData("a,who,y\n1,A,2\n3,B,4\n2 kg,A,6", "line 4, 'a': '2 kg'")]
    [InlineData("a,who,y\n1,A,2\n3,B,4\n2,A,high", "line 4, 'y': 'high'")]
    [InlineData("a;who;y\n1,234;A;2\n3;B;4", "plain number")]
    [InlineData("a,b,who,y\n1,,A,2\n3,,B,4", "--ignore")]
    public void WhatIsUnclearIsNamed(string text, string phrase) =>
        Close.Fails<SystemException>(() => Read(text), phrase);

    [Fact]
    public void WavelengthsAreAHeaderAndAFirstRowOfNumbersIsNot()
    {
        const string Body = "3,1,4,1,5,9,2,6,0\n2,7,1,8,2,8,1,8,1\n";
        File.WriteAllText(_folder["plain.csv"], Body);
        File.WriteAllText(_folder["spectra.csv"], "400,410,420,430,440,450,460,470,ripe\n" + Body);
        Assert.All([("plain.csv", "-1"), ("spectra.csv", "ripe")], own =>
            Assert.Equal(
                [(3f, "0"), (2, "1")],
                UserData
                    .Read(_folder[own.Item1], own.Item2, null, [], null)
                    .Rows.Select(row => (row.Features[0], row.Class))
            )
        );
    }

    [Theory]
    [InlineData("--label y --task who --ignore class high --grid 3x4", @"MultiTaskWasserstein \| 0\.[2-5]")]
    [InlineData("--label class --ignore y who high", @"Lasso +\| [12]?\d\.\d%")]
    [InlineData("--label high --task who --ignore y class", @"Lasso +\| [12]?\d\.\d%")]
    public void TheSampleWritesAModelAndItsPicture(string arguments, string result)
    {
        File.WriteAllLines(
            _folder["data.csv"],
            Setup
                .Rows(count: 150)
                .Select(
                    (row, index) =>
                        string.Join(
                            ',',
                            new object[]
                            {
                                row.Label,
                                $"t{index % 3}",
                                $"c{Array.IndexOf(Setup.Names, row.Class)}",
                                row.Label > 1,
                            }
                                .Concat(row.Features.Cast<object>())
                                .Select(cell => FormattableString.Invariant($"{cell}"))
                        )
                )
                .Prepend(
                    "y,who,class,high," + string.Join(',', Numbers.Make(Setup.FeatureCount, feature => $"x{feature}"))
                )
        );
        (int code, string output, string errors) = Repository.Run(
            Repository.Start(
                "samples/OwnData",
                [_folder["data.csv"], "--output", _folder.Root, .. arguments.Split(' ')]
            )
        );
        Assert.True(code == 0, errors);
        Assert.Matches(result + @"(.|\n)*Sdca", output);
        Assert.Equal(
            Setup.FeatureCount,
            MultiTaskModelParameters.From(new MLContext().Model.Load(_folder["model.zip"], out _)).FeatureCount
        );
        Assert.Equal("PNG"u8, File.ReadAllBytes(_folder["weights.png"]).AsSpan(1, 3));
    }

    public void Dispose() => _folder.Dispose();

    private UserData Read(string text)
    {
        File.WriteAllText(_folder["data.csv"], text);
        return UserData.Read(_folder["data.csv"], "y", "who", [], null);
    }
}
