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

    /// <summary>cuBLAS and cuSOLVER have words of their own for it.</summary>
    private static bool IsFull(Exception exception) =>
        exception.Message.Contains("out of memory", StringComparison.Ordinal)
        || exception.Message.Contains("STATUS_ALLOC_FAILED", StringComparison.Ordinal);

    /// <summary>The free memory, which TorchSharp does not tell. Null if the driver cannot be asked.</summary>
    private static long? AskDriver(int index)
    {
        if (!NativeLibrary.TryLoad(OperatingSystem.IsWindows() ? "nvcuda.dll" : "libcuda.so.1", out nint driver))
        {
            return null;
        }

        // Each function of the driver returns 0 if it succeeds. The memory is that of the thread's present context.
        nint Function(string name) => NativeLibrary.GetExport(driver, name);
        int device;
        nint context;
        nuint free;
        nuint total;
        if (
            ((delegate* unmanaged<uint, int>)Function("cuInit"))(0) != 0
            || ((delegate* unmanaged<int*, int, int>)Function("cuDeviceGet"))(&device, index) != 0
            || ((delegate* unmanaged<nint*, int, int>)Function("cuDevicePrimaryCtxRetain"))(&context, device) != 0
            || ((delegate* unmanaged<nint, int>)Function("cuCtxPushCurrent_v2"))(context) != 0
        )
        {
            return null;
        }

        bool isKnown = ((delegate* unmanaged<nuint*, nuint*, int>)Function("cuMemGetInfo_v2"))(&free, &total) == 0;
        _ = ((delegate* unmanaged<nint*, int>)Function("cuCtxPopCurrent_v2"))(&context);
        return isKnown ? (long)free : null;
    }
}
