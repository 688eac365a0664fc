using TorchSharp;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>Loads libtorch and finds the device, with errors that say what to do.</summary>
internal static class TorchRuntime
{
    private static readonly Lazy<Task> Loading = new(() =>
        Task.Factory.StartNew(Load, TaskCreationOptions.LongRunning)
    );

    /// <summary>Loading takes half a second, during which a process's first fit can read its data.</summary>
    public static void BeginLoading() => _ = Loading.Value;

    public static torch.Device GetDevice(int? gpuDeviceId, bool fallbackToCpu, Action<string> warn)
    {
        Loading.Value.GetAwaiter().GetResult();
        if (gpuDeviceId is not int id)
        {
            return torch.CPU;
        }

        int devices = torch.cuda.is_available() ? torch.cuda.device_count() : 0;
        if (id >= 0 && id < devices)
        {
            return new torch.Device(DeviceType.CUDA, id);
        }

        string problem = Invariant(
            $"MLContext.GpuDeviceId asks for CUDA device {id}, but libtorch finds {devices} CUDA devices."
        );
        if (!fallbackToCpu)
        {
            throw new InvalidOperationException(
                problem
                    + " On a machine with an NVIDIA driver, replace the libtorch-cpu package by TorchSharp-cuda-linux "
                    + "or TorchSharp-cuda-windows, since libtorch takes the CPU's if both are there; "
                    + "or set MLContext.FallbackToCpu to true; or set GpuDeviceId to null."
            );
        }

        warn(problem + " Training on the CPU, as MLContext.FallbackToCpu allows.");
        return torch.CPU;
    }

    private static void Load()
    {
        try
        {
            torch.InitializeDeviceType(DeviceType.CPU);
            _ = torch.get_num_threads();
        }
        catch (Exception exception)
            when (exception
                    is TypeInitializationException
                        or NotSupportedException
                        or DllNotFoundException
                        or BadImageFormatException
            )
        {
            throw new InvalidOperationException(LoadFailure.OnThisMachine(), exception);
        }
    }
}
