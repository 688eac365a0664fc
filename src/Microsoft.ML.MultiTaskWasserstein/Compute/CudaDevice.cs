using System.Runtime.InteropServices;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>What a GPU needs before a fit, and the error for one that is full.</summary>
internal static unsafe class CudaDevice
{
    private static readonly Dictionary<string, long?> FreeBytes = [];

    /// <summary>
    /// libtorch loads its CUDA linear algebra on the first call, which is not safe from several threads at once
    /// (pytorch/pytorch issue 90613). Folds and chains would make that call side by side.
    /// </summary>
    /// <returns>The memory that was free then. Later, libtorch's cache would count as used.</returns>
    public static long? WarmUp(Device device)
    {
        lock (FreeBytes)
        {
            if (!FreeBytes.TryGetValue(device.ToString(), out long? free))
            {
                using var scope = NewDisposeScope();
                Tensor matrix = eye(2, dtype: ScalarType.Float64, device: device).unsqueeze(0);
                _ = (linalg.qr(matrix), linalg.eigh(matrix), linalg.svd(matrix), linalg.solve_ex(matrix, matrix));
                matrix.RobustCholesky().CholeskySolve(matrix).Total();
                free = FreeBytes[device.ToString()] = AskDriver(Math.Max(0, device.index));
            }

            return free;
        }
    }

    /// <summary>Does some work, and gives libtorch's error for a full card its cause and its remedies.</summary>
    public static T Explaining<T>(Func<T> work)
    {
        try
        {
            return work();
        }
        catch (ExternalException exception) when (IsFull(exception))
        {
            throw new InvalidOperationException(
                "The GPU ran out of memory. Set NumberOfThreads to 1, so that folds take turns; or stop what else uses "
                    + "the card; or use fewer rows or features; or set MLContext.GpuDeviceId to null, to use the CPU.",
                exception
            );
        }
    }

    /// <summary>
    /// Whether an error means that the card is full. libtorch, cuBLAS and cuSOLVER each word that differently.
    /// </summary>
    private static bool IsFull(Exception exception) =>
        exception.Message.Contains("out of memory", StringComparison.Ordinal)
        || exception.Message.Contains("STATUS_ALLOC_FAILED", StringComparison.Ordinal);

    /// <summary>
    /// The free memory, which TorchSharp does not tell, or else the card's whole memory. Null if the driver cannot be
    /// asked for either.
    /// </summary>
    private static long? AskDriver(int index)
    {
        if (!NativeLibrary.TryLoad(OperatingSystem.IsWindows() ? "nvcuda.dll" : "libcuda.so.1", out nint driver))
        {
            return null;
        }

        // Each function of the driver returns 0 if it succeeds.
        int device;
        nuint total;
        return
            NativeLibrary.TryGetExport(driver, "cuInit", out nint start)
            && NativeLibrary.TryGetExport(driver, "cuDeviceGet", out nint find)
            && NativeLibrary.TryGetExport(driver, "cuDeviceTotalMem_v2", out nint measure)
            && ((delegate* unmanaged<uint, int>)start)(0) == 0
            && ((delegate* unmanaged<int*, int, int>)find)(&device, index) == 0
            && ((delegate* unmanaged<nuint*, int, int>)measure)(&total, device) == 0
            ? AskForFreeBytes(driver, device) ?? (long)total
            : null;
    }

    /// <summary>
    /// The driver reports free bytes only for the calling thread's current CUDA context, so one is set first.
    /// </summary>
    private static long? AskForFreeBytes(nint driver, int device)
    {
        nint context;
        if (
            !NativeLibrary.TryGetExport(driver, "cuDevicePrimaryCtxRetain", out nint retain)
            || !NativeLibrary.TryGetExport(driver, "cuCtxPushCurrent_v2", out nint push)
            || !NativeLibrary.TryGetExport(driver, "cuCtxPopCurrent_v2", out nint pop)
            || !NativeLibrary.TryGetExport(driver, "cuMemGetInfo_v2", out nint measure)
            || ((delegate* unmanaged<nint*, int, int>)retain)(&context, device) != 0
            || ((delegate* unmanaged<nint, int>)push)(context) != 0
        )
        {
            return null;
        }

        nuint free;
        nuint total;
        bool isKnown = ((delegate* unmanaged<nuint*, nuint*, int>)measure)(&free, &total) == 0;
        _ = ((delegate* unmanaged<nint*, int>)pop)(&context);
        return isKnown ? (long)free : null;
    }
}
