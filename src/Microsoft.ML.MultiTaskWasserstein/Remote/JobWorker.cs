using System.Reflection;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Remote;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// Runs the jobs that an <see cref="IJobExecutor"/> brings, for one fit's data. Any number may run at once.
/// </summary>
public sealed class JobWorker : IDisposable
{
    private readonly IJobRunner _runner;

    /// <summary>Reads and checks the data, and builds its geometry.</summary>
    /// <param name="data">As <see cref="IJobExecutor.Open"/> was given it.</param>
    /// <param name="gpuDeviceId">The CUDA device to work on, or null for the CPU.</param>
    /// <exception cref="InvalidDataException">The parcel is malformed.</exception>
    public JobWorker(JobParcel data, int? gpuDeviceId = null)
    {
        ArgumentNullException.ThrowIfNull(data);
        SharedData shared = JobBytes.Read<SharedData>(data);
        Device device = TorchRuntime.GetDevice(gpuDeviceId, fallbackToCpu: false, _ => { });
        using var mode = new TorchMode();
        _runner = CudaDevice.Explaining(() => shared.Open(ComputeContext.On(device, threads: 1, shared.OnTensors)));
    }

    /// <summary>Identifies this build of the library. Both ends must have the same.</summary>
    public static string Version { get; } = $"{Release} (build {typeof(JobWorker).Module.ModuleVersionId:N})";

    private static string? Release =>
        typeof(JobWorker).Assembly.GetCustomAttribute<AssemblyFileVersionAttribute>()?.Version;

    /// <summary>Runs one job, on the calling thread.</summary>
    /// <param name="job">As <see cref="IJobSession.Run"/> was given it.</param>
    /// <param name="onStep">Called after each step.</param>
    /// <param name="cancellationToken">Stops the job.</param>
    /// <returns>Its result.</returns>
    /// <exception cref="InvalidDataException">The parcel is malformed.</exception>
    public JobParcel Run(JobParcel job, Action onStep, CancellationToken cancellationToken)
    {
        ArgumentNullException.ThrowIfNull(job);
        ArgumentNullException.ThrowIfNull(onStep);
        using var mode = new TorchMode();
        using var scope = NewDisposeScope();
        return CudaDevice.Explaining(() => _runner.Run(job, onStep, cancellationToken));
    }

    /// <summary>Frees the data. No job may still be running.</summary>
    public void Dispose() => _runner.Dispose();
}
