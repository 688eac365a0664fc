using System.Runtime.InteropServices;
using Microsoft.ML.MultiTaskWasserstein.Protocol;

namespace Microsoft.ML.MultiTaskWasserstein.Silos;

/// <summary>
/// A parcel that is arriving or has arrived on a silo. The <see cref="SiloWorker"/>'s lock guards it.
/// </summary>
internal sealed class HeldParcel(string hash, long bytes) : IDisposable
{
    private readonly List<byte[]> _pieces = [];
    private readonly SemaphoreSlim _building = new(1);
    private JobWorker? _worker;
    private long _received;

    /// <summary>As sent.</summary>
    public long Bytes => bytes;

    /// <summary>Of what its worker has built.</summary>
    public long BuiltBytes { get; set; }

    public int Count => _pieces.Count;

    public bool IsComplete => _received == Bytes;

    /// <summary>The fits and the running jobs that need it.</summary>
    public int Holders { get; set; }

    /// <summary>
    /// For a parcel of data. The first job that needs it reads the pieces, which are then let go. If that job fails or
    /// is stopped, the next tries again.
    /// </summary>
    public JobWorker Worker(Func<JobWorker> build, CancellationToken cancellation)
    {
        _building.Wait(cancellation);
        try
        {
            _worker ??= build();
            CollectionsMarshal.AsSpan(_pieces).Fill([]);
            return _worker;
        }
        finally
        {
            _building.Release();
        }
    }

    public void Dispose()
    {
        _worker?.Dispose();
        _building.Dispose();
    }

    /// <summary>A piece that is already here is ignored, since two fits may be sending the same data.</summary>
    public void Put(int index, byte[] piece)
    {
        if (index > Count || (index == Count && piece.Length != Math.Min(JobParcel.LargestPiece, Bytes - _received)))
        {
            throw new RefusalException(
                "A piece of a parcel is out of order, or not of the size announced. Send it again."
            );
        }

        if (index == Count && !IsComplete)
        {
            _pieces.Add(piece);
            _received += piece.Length;
        }
    }

    public JobParcel Open() =>
        ParcelHash.Of(_pieces) == hash
            ? new([.. _pieces])
            : throw new InvalidDataException("A parcel does not match its hash. Send it again.");
}
