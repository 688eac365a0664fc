using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Checks;

/// <summary>The sizes beyond which work is refused before it starts.</summary>
internal static class Limits
{
    public const int DenseFeatures = 30_000;
    public const int Features = 1 << 24;
    /// <summary>Tasks times outputs.</summary>
    public const int Tasks = 100_000;

    /// <summary>The outputs beside a task column. It is a size in the saved format, and must never change.</summary>
    public const int OutputsOfATask = 4096;

    /// <summary>Tasks times outputs times features.</summary>
    public const long Weights = 1 << 26;

    /// <summary>The training rows in single precision, and again the solver's designs in double precision.</summary>
    public const long DataBytes = 16L << 30;

    /// <summary>Up to this size, the garbage collector is not asked how much memory there is.</summary>
    public const long SmallBytes = 1 << 26;

    /// <summary>
    /// The most that one allocation may take: the stated limit, or the machine's memory if that is less.
    /// </summary>
    public static long AvailableBytes => Math.Min(DataBytes, GC.GetGCMemoryInfo().TotalAvailableMemoryBytes);

    public static string Size(double bytes) =>
        bytes < 1 << 30 ? Invariant($"{bytes / (1 << 20):0.0} MB") : Invariant($"{bytes / (1 << 30):0.0} GB");

    public static void CheckBytes(double bytes, string what, string remedy)
    {
        if (bytes > SmallBytes && bytes > AvailableBytes)
        {
            throw new ArgumentException(
                $"{what} would need {Size(bytes)}, and the limit is {Size(AvailableBytes)} "
                    + $"({Size(DataBytes)}, or this machine's memory if that is less). {remedy}"
            );
        }
    }
}
