using System.Runtime.InteropServices;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>What a GPU needs before a fit.</summary>
internal static unsafe class CudaDevice
{
    private static readonly HashSet<string> Warm = [];

    /// <summary>
    /// libtorch loads its CUDA linear algebra on the first call, which is not safe from several threads at once
    /// (pytorch/pytorch issue 90613). Folds and chains would make that call side by side.
    /// </summary>
    public static void WarmUp(Device device)
    {
        lock (Warm)
        {
            if (!Warm.Contains(device.ToString()))
            {
                using var scope = NewDisposeScope();
                Tensor matrix = eye(2, dtype: ScalarType.Float64, device: device).unsqueeze(0);
                _ = (linalg.qr(matrix), linalg.eigh(matrix), linalg.svd(matrix), linalg.solve_ex(matrix, matrix));
                matrix.RobustCholesky().CholeskySolve(matrix).Total();
                Warm.Add(device.ToString());
            }
        }
    }

    /// <summary>The device's memory, which TorchSharp does not tell. Null if the driver cannot be asked.</summary>
    public static long? TotalBytes(int index)
    {
        if (!NativeLibrary.TryLoad(OperatingSystem.IsWindows() ? "nvcuda.dll" : "libcuda.so.1", out nint driver))
        {
            return null;
        }

        // Each function of the driver returns 0 if it succeeds.
        int device;
        nuint bytes;
        return
            NativeLibrary.TryGetExport(driver, "cuInit", out nint initialize)
            && NativeLibrary.TryGetExport(driver, "cuDeviceGet", out nint getDevice)
            && NativeLibrary.TryGetExport(driver, "cuDeviceTotalMem_v2", out nint getMemory)
            && ((delegate* unmanaged<uint, int>)initialize)(0) == 0
            && ((delegate* unmanaged<int*, int, int>)getDevice)(&device, index) == 0
            && ((delegate* unmanaged<nuint*, int, int>)getMemory)(&bytes, device) == 0
            ? (long)bytes
            : null;
    }
}
