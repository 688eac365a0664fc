namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// A fit's data, a job or a result, as bytes in pieces. Only the same <see cref="JobWorker.Version"/> can read them, so
/// they are not a format to store.
/// </summary>
/// <param name="pieces">In their order.</param>
public sealed class JobParcel(IReadOnlyList<byte[]> pieces)
{
    /// <summary>No piece that the library makes is longer.</summary>
    public static int LargestPiece => 1 << 20;

    /// <summary>The pieces, in their order.</summary>
    public IReadOnlyList<byte[]> Pieces { get; } = pieces ?? throw new ArgumentNullException(nameof(pieces));
}
