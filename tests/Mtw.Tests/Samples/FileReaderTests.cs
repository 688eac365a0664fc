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
    [InlineData("1,2,3\n4,n/a,6\n", "line 2, value 2: 'n/a'")]
    [InlineData("l,2,3\n4,5,6\n", "line 1, value 1")]
    [InlineData("x,y,z\n#N/A,2,3\n4,5,6\n", "line 2, value 1")]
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
            NpyFile.ReadRows(WriteNpy(type, fortran, "(2, 3)", data))
        );
        Close.Fails<InvalidDataException>(
            () => NpyFile.ReadRows(WriteNpy(type, fortran, "(2, 3)", data[..^1])),
            "2 × 3"
        );
        Close.Fails<InvalidDataException>(
            () => NpyFile.ReadRows(WriteNpy(type, fortran, "(6,)", data)),
            "two-dimensional"
        );
        Close.Fails<InvalidDataException>(
            () => NpyFile.ReadRows(WriteNpy("<i8", fortran, "(2, 3)", data)),
            "float32 or float64"
        );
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
