using System.Text;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>The identity of one of ML.NET's saved components, and a writer of its <c>Model.key</c> entry.</summary>
/// <param name="Signature">Eight characters that name the component. Spaces are stored as zeros.</param>
/// <param name="Version">The format version written. ML.NET keeps reading old ones.</param>
/// <param name="Loader">The name of its loader.</param>
/// <param name="Assembly">The assembly of its loader.</param>
internal sealed record ModelFileBlock(string Signature, uint Version, string Loader, string Assembly)
{
    private const int HeaderLength = 256;
    private const uint HeaderVersion = 0x00010002;
    private const int LoaderFieldLength = 48;

    /// <summary>
    /// The header, the component's data, the ends of its strings, their characters, the assembly name and a tail.
    /// </summary>
    public byte[] Write(string[] strings, Action<BinaryWriter> writeData)
    {
        using var stream = new MemoryStream();
        using var writer = new BinaryWriter(stream);
        (long Start, long Length) Section(Action write)
        {
            long start = stream.Position;
            write();
            return (start, stream.Position - start);
        }

        stream.Position = HeaderLength;
        long end = 0;
        var data = Section(() => writeData(writer));
        var ends = Section(() => Array.ForEach(strings, text => writer.Write(end += sizeof(char) * text.Length)));
        var characters = Section(() => writer.Write(Encoding.Unicode.GetBytes(string.Concat(strings))));
        var assembly = Section(() => writer.Write(Encoding.Unicode.GetBytes(Assembly)));
        var tail = Section(() => writer.Write("LEDOM\0LM"u8));

        stream.Position = 0;
        writer.Write("ML\0MODEL"u8);
        writer.Write(HeaderVersion);
        writer.Write(HeaderVersion);
        writer.Write(data.Start);
        writer.Write(data.Length);
        foreach ((long start, long length) in new[] { ends, characters })
        {
            writer.Write(length == 0 ? 0 : start);
            writer.Write(length);
        }

        writer.Write(Encoding.ASCII.GetBytes(Signature.Replace(' ', '\0')));
        writer.Write(Version);
        writer.Write(Version);
        writer.Write(Encoding.ASCII.GetBytes(Loader.PadRight(LoaderFieldLength, '\0')));
        writer.Write(tail.Start);
        writer.Write(tail.Start + tail.Length);
        writer.Write(assembly.Start);
        writer.Write((int)assembly.Length);
        return stream.ToArray();
    }
}
