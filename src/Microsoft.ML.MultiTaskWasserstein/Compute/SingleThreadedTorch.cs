using TorchSharp;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>
/// Keeps libtorch's own threads out of the calling thread's work until disposed. They spin while they wait for each
/// other, which makes small operations tens of times slower as soon as another process takes a core.
/// </summary>
internal readonly struct SingleThreadedTorch : IDisposable
{
    private static readonly object Gate = new();
    private static int _openScopes;
    private static int _processSetting;

    [ThreadStatic]
    private static int _depth;

    private readonly int _restoreTo;

    public SingleThreadedTorch()
    {
        if (_depth++ > 0)
        {
            return;
        }

        lock (Gate)
        {
            // The setting belongs to a thread, but a thread new to libtorch inherits the value last set anywhere.
            // While a scope is open that value is our 1, not the caller's choice.
            int current = torch.get_num_threads();
            if (_openScopes++ == 0)
            {
                _processSetting = current;
            }

            _restoreTo = current == 1 ? _processSetting : current;
            torch.set_num_threads(1);
        }
    }

    public void Dispose()
    {
        if (--_depth > 0)
        {
            return;
        }

        lock (Gate)
        {
            _openScopes--;
            torch.set_num_threads(_restoreTo);
        }
    }
}
