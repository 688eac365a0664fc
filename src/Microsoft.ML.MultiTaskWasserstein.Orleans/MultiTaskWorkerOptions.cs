namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>What one silo offers to fits.</summary>
public sealed class MultiTaskWorkerOptions
{
    /// <summary>How many jobs it runs at once, each on one thread. By default, one for each core.</summary>
    public int NumberOfThreads { get; set; } = Environment.ProcessorCount;

    /// <summary>
    /// The most bytes that it holds for all fits together: their data and jobs as sent, and the geometries and weights
    /// that those describe. A fit waits while others hold them. By default, a quarter of the machine's memory.
    /// </summary>
    public long MaximumBytes { get; set; } = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 4;

    /// <summary>The CUDA device to work on, or null for the CPU.</summary>
    public int? GpuDeviceId { get; set; }

    /// <summary>After so long without a word from a fit's client, its jobs are stopped and its data dropped.</summary>
    public TimeSpan ClientTimeout { get; set; } = TimeSpan.FromMinutes(2);
}
