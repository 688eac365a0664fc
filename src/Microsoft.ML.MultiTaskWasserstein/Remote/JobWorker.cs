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
        : this(data, gpuDeviceId, admission: null) { }

    private JobWorker(JobParcel data, int? gpuDeviceId, Admission? admission)
    {
        ArgumentNullException.ThrowIfNull(data);
        SharedData shared = JobBytes.Read<SharedData>(data, admission);
        Device device = TorchRuntime.GetDevice(gpuDeviceId, fallbackToCpu: false, _ => { });
        using var mode = new TorchMode();
        _runner = CudaDevice.Explaining(() => shared.Open(ComputeContext.On(device, threads: 1, shared.OnTensors)));
    }

    /// <summary>
    /// Identifies the library's source code, wherever and however it was built. Both ends must have the same.
    /// </summary>
    public static string Version { get; } =
        typeof(JobWorker)
            .Assembly.GetCustomAttributes<AssemblyMetadataAttribute>()
            .Single(attribute => attribute.Key == "SourceHash")
            .Value![..16];

    /// <summary>Makes a worker as the constructor does, for a host that limits memory or may have to stop.</summary>
    /// <param name="data">As <see cref="IJobExecutor.Open"/> was given it.</param>
    /// <param name="gpuDeviceId">The CUDA device to work on, or null for the CPU.</param>
    /// <param name="admit">
    /// Is told the bytes of each thing that the data will make the worker build, beforehand. What it throws is passed
    /// on.
    /// </param>
    /// <param name="cancellationToken">Stops the building of the geometry.</param>
    /// <returns>The worker.</returns>
    /// <exception cref="InvalidDataException">The parcel is malformed.</exception>
    public static JobWorker Open(
        JobParcel data,
        int? gpuDeviceId,
        Action<long> admit,
        CancellationToken cancellationToken
    )
    {
        ArgumentNullException.ThrowIfNull(admit);
        return new(data, gpuDeviceId, new Admission(admit, cancellationToken));
    }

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
