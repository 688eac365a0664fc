using System.Runtime.ExceptionServices;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>
/// Keeps the first exception of work on several threads, so that the later ones it causes cannot hide it.
/// </summary>
internal sealed class FirstFailure
{
    private ExceptionDispatchInfo? _failure;

    public bool HasFailed => _failure is not null;

    public void Capture(Exception exception) =>
        Interlocked.CompareExchange(ref _failure, ExceptionDispatchInfo.Capture(exception), null);

    public void ThrowIfFailed() => _failure?.Throw();
}
