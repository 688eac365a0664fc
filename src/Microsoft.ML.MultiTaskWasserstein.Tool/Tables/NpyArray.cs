using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// An array that <c>numpy.save</c> wrote: numbers of any precision, Booleans or text, in either byte order and in C or
/// Fortran order. Entries are counted in C order, the last axis fastest.
/// </summary>
internal sealed partial class NpyArray
{
    private readonly byte[] _bytes;
    private readonly int _start;
    private readonly int _size;
    private readonly char _kind;
    private readonly bool _isBigEndian;
    private readonly bool _isFortran;

    /// <summary>Reads and checks the file.</summary>
    public NpyArray(string path)
    {
        Path = path;
        if (new FileInfo(path) is { Exists: true, Length: > int.MaxValue - 100 })
        {
            throw new InvalidDataException($"{path} is over the limit of 2 GB. Save it as float32, or fewer rows.");
        }

        _bytes = File.ReadAllBytes(path);
        if (_bytes.Length < 12 || _bytes[0] != 0x93 || !_bytes.AsSpan(1).StartsWith("NUMPY"u8))
        {
            throw new InvalidDataException($"{path} is not a .npy file. Write each array with numpy.save.");
        }

        int headerStart = _bytes[6] == 1 ? 10 : 12;
        long headerLength =
            _bytes[6] == 1
                ? BinaryPrimitives.ReadUInt16LittleEndian(_bytes.AsSpan(8))
                : BinaryPrimitives.ReadUInt32LittleEndian(_bytes.AsSpan(8));
        _start = (int)Math.Min(headerStart + headerLength, _bytes.Length);
        string header = Encoding.UTF8.GetString(_bytes, headerStart, Math.Min(_start - headerStart, 1000));
        Match type = TypePattern().Match(header);
        Match shape = ShapePattern().Match(header);
        if (!type.Success || !shape.Success)
        {
            throw new InvalidDataException(
                $"{path} holds {header.Trim()}. Save an array that is not empty, of real numbers or of dtype str."
            );
        }

        static int Whole(Capture text) => int.Parse(text.Value, CultureInfo.InvariantCulture);
        _isBigEndian = type.Groups[1].Value == ">";
        _kind = type.Groups[2].Value[0];
        _size = Whole(type.Groups[3]) * (_kind == 'U' ? 4 : 1);
        _isFortran = FortranPattern().IsMatch(header);
        Shape = [.. shape.Groups[1].Captures.Select(Whole)];
        if (_bytes.Length - _start != Shape.Aggregate((double)_size, (bytes, length) => bytes * length))
        {
            throw new InvalidDataException(
                $"{path} should hold {ShapeText} values of {_size} bytes, but has {_bytes.Length - _start} bytes of "
                    + "data. Copy or save it again."
            );
        }
    }

    /// <summary>The file.</summary>
    public string Path { get; }

    /// <summary>The length of each axis. There is at least one, and none is 0.</summary>
    public int[] Shape { get; }

    /// <summary>The shape, for a message.</summary>
    public string ShapeText => string.Join(" × ", Shape);

    /// <summary>The entries for each index of the first axis.</summary>
    public int RowLength => Shape.Skip(1).Aggregate(1, (count, length) => count * length);

    /// <summary>Whether the entries are strings.</summary>
    public bool IsText => _kind is 'U' or 'S';

    /// <summary>An entry as a number.</summary>
    public double Number(int index)
    {
        Span<byte> little = stackalloc byte[sizeof(long)];
        Entry(index).CopyTo(little);
        (_isBigEndian ? little[.._size] : []).Reverse();
        int unused = 8 * (sizeof(long) - _size);
        return (_kind, _size) switch
        {
            ('f', 2) => (double)BinaryPrimitives.ReadHalfLittleEndian(little),
            ('f', 4) => BinaryPrimitives.ReadSingleLittleEndian(little),
            ('f', _) => BinaryPrimitives.ReadDoubleLittleEndian(little),
            ('i', _) => BinaryPrimitives.ReadInt64LittleEndian(little) << unused >> unused,
            _ => BinaryPrimitives.ReadUInt64LittleEndian(little),
        };
    }

    /// <summary>An entry as a table would spell it.</summary>
    public string Text(int index) =>
        _kind switch
        {
            'U' => new UTF32Encoding(_isBigEndian, false).GetString(Entry(index)).TrimEnd('\0'),
            'S' => Encoding.UTF8.GetString(Entry(index)).TrimEnd('\0'),
            'b' => Number(index) == 0 ? "False" : "True",
            'f' when _size < sizeof(double) => ((float)Number(index)).ToString(CultureInfo.InvariantCulture),
            _ => Number(index).ToString(CultureInfo.InvariantCulture),
        };

    /// <summary>For each index of the first axis, the entries under it, which must be finite numbers.</summary>
    public float[][] Rows()
    {
        int length = IsText ? throw new InvalidDataException($"{Path} holds text. Save numbers.") : RowLength;
        float[][] rows = new float[Shape[0]][];
        for (int row = 0; row < rows.Length; row++)
        {
            rows[row] = new float[length];
            for (int column = 0; column < length; column++)
            {
                if (!float.IsFinite(rows[row][column] = (float)Number((row * length) + column)))
                {
                    throw new InvalidDataException(
                        $"{Path} has a NaN or infinite value at [{row}, {column}]. Remove its row or column."
                    );
                }
            }
        }

        return rows;
    }

    [GeneratedRegex(@"'descr':\s*'([<>=|])(f(?=[248]')|[uib](?=[1248]')|[US])([1-9][0-9]{0,5})'")]
    private static partial Regex TypePattern();

    [GeneratedRegex(@"'shape':\s*\((?:([1-9][0-9]{0,8})L?(?:,\s*|(?=\))))+\)")]
    private static partial Regex ShapePattern();

    [GeneratedRegex(@"'fortran_order':\s*True")]
    private static partial Regex FortranPattern();

    private ReadOnlySpan<byte> Entry(int index)
    {
        int stored = _isFortran ? 0 : index;
        for (int axis = Shape.Length - 1; _isFortran && axis >= 0; axis--)
        {
            stored = (stored * Shape[axis]) + (index % Shape[axis]);
            index /= Shape[axis];
        }

        return _bytes.AsSpan(_start + (_size * stored), _size);
    }
}
