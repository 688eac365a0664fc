namespace Samples;

/// <summary>
/// Contexts on the device that the repository was built for, which <c>-p:TorchBackend=cuda</c> makes the first GPU.
/// </summary>
public static class Contexts
{
#if CUDA
    public static int? GpuDeviceId => 0;
#else
    public static int? GpuDeviceId => null;
#endif

    /// <summary>
    /// A build for a GPU fails where there is none, so that no figure is taken for a GPU's by mistake.
    /// </summary>
    public static MLContext Create(int? seed = null) => new(seed) { GpuDeviceId = GpuDeviceId, FallbackToCpu = false };
}
