using System.Security.Cryptography;

namespace Microsoft.ML.MultiTaskWasserstein.Protocol;

internal static class ParcelHash
{
    public static string Of(IEnumerable<byte[]> pieces)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        foreach (byte[] piece in pieces)
        {
            hash.AppendData(piece);
        }

        return Convert.ToHexString(hash.GetHashAndReset());
    }
}
