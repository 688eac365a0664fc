using System.Runtime.InteropServices;

namespace Mtw.Tests;

/// <summary>The test double of tests/fake-gpu, in a process that has loaded it.</summary>
internal static class FakeGpu
{
    private static nint _library;

    private delegate void ReadCounters([Out] long[] counters);

    private delegate long SetAllocations(long count);

    public static string? Path => Environment.GetEnvironmentVariable("FAKE_CUDA");

    /// <summary>Before TorchSharp's first call, since libtorch looks for CUDA only once.</summary>
    public static void Load()
    {
        NativeLibrary.Load(
            System.IO.Path.Combine(AppContext.BaseDirectory, "runtimes/linux-x64/native/libtorch_cpu.so")
        );
        _library = NativeLibrary.Load(Path!);
    }

    /// <summary>What the device has done since the last call, and what it holds.</summary>
    public static (long Launches, long Waits, long LiveBytes) Count()
    {
        long[] counters = new long[13];
        Export<ReadCounters>("fake_cuda_read")(counters);
        return (counters[0], counters[1], counters[11]);
    }

    /// <summary>
    /// The card is full after so many allocations. Returns how many were left of the last such number.
    /// </summary>
    public static long FillAfter(long allocations) => Export<SetAllocations>("fake_cuda_fill_after")(allocations);

    private static T Export<T>(string name) =>
        Marshal.GetDelegateForFunctionPointer<T>(NativeLibrary.GetExport(_library, name));
}
