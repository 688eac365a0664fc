namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// Contexts on the device that the repository was built for, which <c>-p:TorchBackend=cuda</c> makes the first GPU.
/// </summary>
internal static class Contexts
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

    /// <summary>Sends the warnings of this library's trainers to standard error.</summary>
    public static MLContext PrintingWarnings(this MLContext ml) => ml.OnWarning(Console.Error.WriteLine);

    /// <summary>Passes on the warnings of training, and of updating a model.</summary>
    public static MLContext OnWarning(this MLContext ml, Action<string> warn)
    {
        ml.Log += (_, message) =>
        {
            if (
                message.Kind == Microsoft.ML.Runtime.ChannelMessageKind.Warning
                && (
                    message.Source.Contains("Trainer; Training", StringComparison.Ordinal)
                    || message.Source.Contains("MultiTaskModel; Updating", StringComparison.Ordinal)
                )
            )
            {
                warn(message.RawMessage);
            }
        };
        return ml;
    }
}
