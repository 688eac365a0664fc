using System.Runtime.InteropServices;
using Microsoft.ML.MultiTaskWasserstein.Protocol;

namespace Microsoft.ML.MultiTaskWasserstein.Silos;

/// <summary>
/// A parcel that is arriving or has arrived on a silo. The <see cref="SiloWorker"/>'s lock guards it.
/// </summary>
internal sealed class HeldParcel
{
    private readonly List<byte[]> _pieces = [];
    private readonly string _hash;
    private long _received;

    public HeldParcel(string hash, long bytes, int? gpuDeviceId)
    {
        (_hash, Bytes) = (hash, bytes);
        Worker = new(() =>
        {
            var worker = new JobWorker(Open(), gpuDeviceId);
            CollectionsMarshal.AsSpan(_pieces).Fill([]);
            return worker;
        });
    }

    public long Bytes { get; }

    public int Count => _pieces.Count;

    public bool IsComplete => _received == Bytes;

    /// <summary>The fits and the running jobs that need it.</summary>
    public int Holders { get; set; }

    /// <summary>For a parcel of data. The first job that needs it reads the pieces, which are then let go.</summary>
    public Lazy<JobWorker> Worker { get; }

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
        ParcelHash.Of(_pieces) == _hash
            ? new([.. _pieces])
            : throw new InvalidDataException("A parcel does not match its hash. Send it again.");
}
