using System.Runtime.InteropServices;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>
/// Asks Linux for large pages, as NumPy does. With small ones, a large design takes longer to fault in than to fill.
/// </summary>
internal static unsafe class LargePages
{
    private const int LargePage = 2 << 20;
    private const int HugePageAdvice = 14;

    private static readonly nint Advise =
        OperatingSystem.IsLinux()
        && NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "madvise", out nint found)
            ? found
            : 0;

    /// <summary>Zeros on the CPU.</summary>
    public static Tensor Zeros(long[] shape)
    {
        Tensor tensor = empty(shape, ScalarType.Float64, CPU);
        long bytes = sizeof(double) * tensor.NumberOfElements;
        if (Advise != 0 && bytes > 2 * LargePage)
        {
            // The advice is for whole pages, and may be refused without harm.
            long skipped = -(long)tensor.Pointer() & (LargePage - 1);
            ((delegate* unmanaged<byte*, nuint, int, int>)Advise)(
                (byte*)tensor.Pointer() + skipped,
                (nuint)((bytes - skipped) & -LargePage),
                HugePageAdvice
            );
        }

        return tensor.zero_();
    }
}
