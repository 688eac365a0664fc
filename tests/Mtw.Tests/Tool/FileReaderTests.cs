using System.Text;

namespace Mtw.Tests;

public sealed class FileReaderTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();

    [Theory]
    [InlineData("1.5,-2,3\n4,5,6e1")]
    [InlineData("x,y,z\r\n\r\n1.5,-2,3\r\n4,5,60\r\n,,\r\n")]
    [InlineData("My points\n# a note\nx;y;z\n1,5;-2;3;\n4;5;60;\n")]
    [InlineData("\"1.5\"\t\"-2\"\t\"3\"\r4\t5\t60\r")]
    [InlineData("  1.5  \u22122   3\n  4 5 60  \n")]
    [InlineData("id,Z,Y,X\n7,3,-2,1.5\n8,60,5,4\n")]
    [InlineData("1.5 | -2 | 3\n4 | 5 | 60\n")]
    public void TablesReadAsPeopleSaveThem(string text)
    {
        System.Globalization.CultureInfo.CurrentCulture = new("de-DE");
        foreach (
            Encoding encoding in new[]
            {
                new UTF8Encoding(false),
                Encoding.UTF8,
                Encoding.Unicode,
                Encoding.BigEndianUnicode,
            }
        )
        {
            File.WriteAllText(_folder["points.csv"], text, encoding);
            Assert.Equal(
                new[,]
                {
                    { 1.5, -2, 3 },
                    { 4, 5, 60 },
                },
                Mesh.ReadVertices(_folder["points.csv"])
            );
        }
    }

    [Theory]
    [InlineData("x,y,z\n", "no rows")]
    [InlineData("1,2,3\n\n4,5\n", "line 3: found 2 values")]
    [InlineData("1,2,3\n4,n/a,6\n", "line 2, 'column 1': 'n/a'")]
    [InlineData("l,2,3\n4,5,6\n", "line 1, 'column 0'")]
    [InlineData("x,y,z\n#N/A,2,3\n4,5,6\n", "line 2, 'x'")]
    [InlineData("1,2,NaN\n", "finite")]
    [InlineData("1\0,\02\0", "UTF-16")]
    public void ABadTableIsNamed(string text, string phrase)
    {
        File.WriteAllText(_folder["points.csv"], text);
        Close.Fails<InvalidDataException>(() => Mesh.ReadVertices(_folder["points.csv"]), "points.csv", phrase);
    }

    [Theory]
    [InlineData("<f4", false)]
    [InlineData("<f8", true)]
    [InlineData(">f4", true)]
    [InlineData(">f8", false)]
    public void NpyReadsInEitherOrderAndPrecision(string type, bool fortran)
    {
        double[] values = fortran ? [1, 4, 2, 5, 3, 6] : [1, 2, 3, 4, 5, 6];
        byte[] data =
        [
            .. values
                .Select(value => type[2] == '4' ? BitConverter.GetBytes((float)value) : BitConverter.GetBytes(value))
                .SelectMany(bytes => type[0] == '>' ? Enumerable.Reverse(bytes) : bytes),
        ];
        Assert.Equal(
            [
                [1, 2, 3],
                [4, 5, 6],
            ],
            new NpyArray(WriteNpy(type, fortran, "(2, 3)", data)).Rows()
        );
        Close.Fails<InvalidDataException>(
            () => new NpyArray(WriteNpy(type, fortran, "(2, 3)", data[..^1])).Rows(),
            "2 × 3"
        );
        Assert.Equal(
            [1, 2, 3, 4, 5, 6],
            new NpyArray(WriteNpy(type, fortran, "(2, 1, 3)", data)).Rows().SelectMany(row => row)
        );
        Close.Fails<InvalidDataException>(
            () => new NpyArray(WriteNpy("<c8", fortran, "(2, 3)", data)).Rows(),
            "real numbers"
        );
    }

    [Theory]
    [InlineData("|u1", new byte[] { 254 }, 254)]
    [InlineData("|b1", new byte[] { 1 }, 1)]
    [InlineData(">i2", new byte[] { 255, 254 }, -2)]
    [InlineData("<i8", new byte[] { 1, 1, 0, 0, 0, 0, 0, 0 }, 257)]
    public void NpyReadsWholeNumbers(string type, byte[] data, float value) =>
        Assert.Equal(
            [value],
            new NpyArray(WriteNpy(type, false, "(1,)", data)).Rows().SelectMany(row => row).ToArray()
        );

    [Fact]
    public void ARecordingPairsEachLeadfieldWithItsMeasurements()
    {
        static byte[] Bytes(params float[] values) => [.. values.SelectMany(BitConverter.GetBytes)];
        void Refused(string phrase) => Close.Fails<InvalidDataException>(() => Recording.Read(_folder.Root), phrase);
        IEnumerable<float> Values() =>
            Assert.Single(Recording.Read(_folder.Root).Subjects).Values.SelectMany(row => row);
        File.WriteAllText(_folder["vertices.csv"], "0,0,0\n1,0,0\n0,1,0");
        File.WriteAllText(_folder["triangles.csv"], "0,1,2");
        Refused("export_from_mne.py");
        File.Move(WriteNpy("<f4", false, "(2, 3)", Bytes(1, 2, 3, 4, 5, 6)), _folder["leadfield-a.npy"]);
        Refused("measurements-a.npy");
        File.WriteAllText(_folder["measurements-a.csv"], "value\n7\n8\n9\n");
        Refused("has 3 values");
        File.WriteAllText(_folder["measurements-a.csv"], "value\r\n7.5\r\n8\r\n");
        Assert.Equal([7.5f, 8], Values());

        File.Move(WriteNpy("<f4", false, "(2,)", Bytes(1, 2)), _folder["measurements-a.npy"]);
        Refused("one of measurements-a.npy and .csv");
        File.Delete(_folder["measurements-a.csv"]);
        Assert.Equal([1, 2], Values());
        File.Move(WriteNpy("<f4", false, "(2, 2)", Bytes(1, 2, 3, 4)), _folder["measurements-a.npy"], overwrite: true);
        Assert.Equal([1, 2, 3, 4], Values());
        File.WriteAllText(_folder["study.json"], """{"channelVariances": [1], "times": [0.1], "parts": []}""");
        Refused("at the study's 1");
        File.WriteAllText(
            _folder["study.json"],
            """{"channelVariances": [1], "times": [0, 1], "parts": [{"name": "../lh", "places": 3}]}"""
        );
        Refused("study.json is damaged");
    }

    public void Dispose() => _folder.Dispose();

    private string WriteNpy(string type, bool fortran, string shape, byte[] data)
    {
        byte[] header = Encoding.ASCII.GetBytes(
            $"{{'descr': '{type}', 'fortran_order': {fortran}, 'shape': {shape}, }}\n"
        );
        File.WriteAllBytes(
            _folder["matrix.npy"],
            [0x93, .. "NUMPY"u8, 1, 0, (byte)header.Length, 0, .. header, .. data]
        );
        return _folder["matrix.npy"];
    }
}
