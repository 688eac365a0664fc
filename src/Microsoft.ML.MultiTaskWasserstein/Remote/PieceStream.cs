using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Remote;

/// <summary>
/// Reads the pieces of a parcel from first to last, or writes new ones. They may be longer than any one array.
/// </summary>
/// <param name="pieces">The pieces.</param>
/// <param name="length">How many of their bytes may be read.</param>
internal sealed class PieceStream(List<byte[]> pieces, long length) : Stream
{
    private int _piece;
    private int _offset;

    public override bool CanRead => true;

    public override bool CanSeek => false;

    public override bool CanWrite => true;

    public override long Length => length;

    public override long Position { get; set; }

    /// <summary>What has been written.</summary>
    public JobParcel ToParcel() => new([.. pieces.SkipLast(1), pieces[^1][.._offset]]);

    public override int Read(Span<byte> buffer)
    {
        while (_piece < pieces.Count && _offset == pieces[_piece].Length)
        {
            (_piece, _offset) = (_piece + 1, 0);
        }

        ReadOnlySpan<byte> rest = _piece < pieces.Count ? pieces[_piece].AsSpan(_offset) : [];
        int count = (int)Math.Min(Math.Min(buffer.Length, rest.Length), length - Position);
        rest[..count].CopyTo(buffer);
        (_offset, Position) = (_offset + count, Position + count);
        return count;
    }

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        while (!buffer.IsEmpty)
        {
            if (pieces.Count == 0 || _offset == JobParcel.LargestPiece)
            {
                pieces.Add(GC.AllocateUninitializedArray<byte>(JobParcel.LargestPiece));
                _offset = 0;
            }

            int count = Math.Min(buffer.Length, JobParcel.LargestPiece - _offset);
            buffer[..count].CopyTo(pieces[^1].AsSpan(_offset));
            _offset += count;
            buffer = buffer[count..];
        }
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Flush() { }

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();
}
