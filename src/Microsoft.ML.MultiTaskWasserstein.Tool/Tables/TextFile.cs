using System.IO.Compression;
using System.Text;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// A text as people save it: in UTF-8, with a byte-order mark or in Windows-1252, and perhaps gzipped.
/// </summary>
internal sealed class TextFile
{
    public const int LargestBytes = 1 << 29;

    private readonly string _path;
    private readonly ArraySegment<byte> _bytes;

    public TextFile(string path)
    {
        (_path, _bytes) = (path, ReadBytes(path));
        ReadOnlySpan<byte> all = _bytes;
        if (all.StartsWith("PK\u0003\u0004"u8))
        {
            throw new InvalidDataException(
                $"{path} is an archive. Save a workbook as CSV, and each array of an .npz file with numpy.save."
            );
        }

        IsWindows1252 = all is not ([0xFF, 0xFE, ..] or [0xFE, 0xFF, ..]) && !System.Text.Unicode.Utf8.IsValid(all);
    }

    public bool IsWindows1252 { get; }

    /// <summary>
    /// With any line ending. They are decoded as they are read, so that the text is never held whole.
    /// </summary>
    public IEnumerable<string> Lines()
    {
        using var reader = new StreamReader(
            new MemoryStream(_bytes.Array!, 0, _bytes.Count),
            IsWindows1252 ? CodePagesEncodingProvider.Instance.GetEncoding(1252)! : Encoding.UTF8
        );
        while (reader.ReadLine() is { } line)
        {
            yield return line.AsSpan().ContainsAny('\0', '\uFFFE')
                ? throw new InvalidDataException(
                    $"{_path} is not text, or is UTF-16 with no byte-order mark. Save it as CSV in UTF-8."
                )
                : line.Replace('\u2212', '-').TrimEnd('\u001A');
        }
    }

    /// <summary>Some lines as one text again.</summary>
    public static TextReader Joined(IEnumerable<string> lines) => new LineReader(lines.GetEnumerator());

    private static ArraySegment<byte> ReadBytes(string path)
    {
        using Stream file = File.OpenRead(path);
        using Stream source = path.EndsWith(".gz", StringComparison.OrdinalIgnoreCase)
            ? new GZipStream(file, CompressionMode.Decompress)
            : file;
        using var bytes = new MemoryStream(file.CanSeek ? (int)Math.Min(file.Length, LargestBytes) : 0);
        byte[] buffer = new byte[1 << 16];
        for (int count; (count = source.Read(buffer)) > 0;)
        {
            bytes.Write(
                buffer,
                0,
                bytes.Length + count <= LargestBytes
                    ? count
                    : throw new InvalidDataException(
                        $"{path} has over {LargestBytes >> 20} MB of text. Save it with numpy.save, or use fewer rows."
                    )
            );
        }

        return new(bytes.GetBuffer(), 0, (int)bytes.Length);
    }

    private sealed class LineReader(IEnumerator<string> lines) : TextReader
    {
        private ReadOnlyMemory<char> _left;

        public override int Read(char[] buffer, int index, int count)
        {
            _left = _left.IsEmpty && lines.MoveNext() ? (lines.Current + "\n").AsMemory() : _left;
            count = Math.Min(count, _left.Length);
            _left[..count].CopyTo(buffer.AsMemory(index));
            _left = _left[count..];
            return count;
        }
    }
}
