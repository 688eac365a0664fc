using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace Samples;

/// <summary>
/// Reads a matrix that NumPy saved, in single or double precision or as whole numbers, either byte order, and C or
/// Fortran order.
/// </summary>
public static partial class NpyFile
{
    public static float[][] ReadRows(string path) => Read(path, isVector: false);

    /// <summary>Reads an array of one dimension, or a matrix of one row or one column.</summary>
    public static float[] ReadVector(string path) =>
        Read(path, isVector: true) is var rows && (rows.Length == 1 || rows[0].Length == 1)
            ? [.. rows.SelectMany(row => row)]
            : throw new InvalidDataException(
                $"{path} holds {rows.Length} × {rows[0].Length} values. Save one column of them."
            );

    private static float[][] Read(string path, bool isVector)
    {
        byte[] bytes = File.ReadAllBytes(path);
        if (bytes.Length < 12 || bytes[0] != 0x93 || !bytes.AsSpan(1).StartsWith("NUMPY"u8))
        {
            throw new InvalidDataException($"{path} is not a .npy file. Write it with numpy.save.");
        }

        int headerStart = bytes[6] == 1 ? 10 : 12;
        long headerLength =
            bytes[6] == 1
                ? BinaryPrimitives.ReadUInt16LittleEndian(bytes.AsSpan(8))
                : BinaryPrimitives.ReadUInt32LittleEndian(bytes.AsSpan(8));
        string header = Encoding.UTF8.GetString(
            bytes,
            headerStart,
            (int)Math.Min(headerLength, bytes.Length - headerStart)
        );
        Match type = TypePattern().Match(header);
        Match shape = ShapePattern().Match(header);
        if (!type.Success || !shape.Success || !(isVector || shape.Groups[2].Success))
        {
            throw new InvalidDataException(
                $"{path} holds {header.Trim()}. "
                    + $"Save a {(isVector ? "one" : "two")}-dimensional array "
                    + "of integers, float32 or float64 that is not empty."
            );
        }

        static int Whole(Group group) => int.Parse(group.Value, CultureInfo.InvariantCulture);
        int size = Whole(type.Groups[3]);
        int rows = Whole(shape.Groups[1]);
        int columns = shape.Groups[2].Success ? Whole(shape.Groups[2]) : 1;
        long start = headerStart + headerLength;
        if (bytes.Length - start != (double)rows * columns * size)
        {
            throw new InvalidDataException(
                $"{path} should hold {rows} × {columns} values of {size} bytes, "
                    + $"but has {bytes.Length - start} bytes of data. Copy or save it again."
            );
        }

        bool byColumn = FortranPattern().IsMatch(header);
        bool bigEndian = type.Groups[1].Value == ">";
        char kind = type.Groups[2].Value[0];
        float Cell(int row, int column)
        {
            ReadOnlySpan<byte> cell = bytes.AsSpan(
                (int)start + (size * (byColumn ? (column * rows) + row : (row * columns) + column)),
                size
            );
            Span<byte> little = stackalloc byte[sizeof(long)];
            cell.CopyTo(little);
            (bigEndian ? little[..size] : []).Reverse();
            int unused = 8 * (sizeof(long) - size);
            float value = (kind, size) switch
            {
                ('f', 4) => BinaryPrimitives.ReadSingleLittleEndian(little),
                ('f', _) => (float)BinaryPrimitives.ReadDoubleLittleEndian(little),
                ('i', _) => BinaryPrimitives.ReadInt64LittleEndian(little) << unused >> unused,
                _ => BinaryPrimitives.ReadUInt64LittleEndian(little),
            };
            return float.IsFinite(value)
                ? value
                : throw new InvalidDataException(
                    $"{path} has a NaN or infinite value at [{row}, {column}]. Remove its row or column."
                );
        }

        return
        [
            .. Enumerable
                .Range(0, rows)
                .Select(row => Enumerable.Range(0, columns).Select(column => Cell(row, column)).ToArray()),
        ];
    }

    [GeneratedRegex(@"'descr':\s*'([<>=|])(f(?=[48])|[uib])([1248])'")]
    private static partial Regex TypePattern();

    [GeneratedRegex(@"'shape':\s*\(([1-9][0-9]{0,8})L?,\s*(?:([1-9][0-9]{0,8})L?,?)?\s*\)")]
    private static partial Regex ShapePattern();

    [GeneratedRegex(@"'fortran_order':\s*True")]
    private static partial Regex FortranPattern();
}
