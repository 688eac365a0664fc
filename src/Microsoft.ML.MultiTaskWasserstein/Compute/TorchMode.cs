using TorchSharp;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>
/// Puts libtorch, on the calling thread alone and until disposed, in the state that all threads of a fit share.
/// <para>
/// Its own threads are off: they spin while they wait for each other, which makes small operations tens of times slower
/// as soon as another process takes a core. Inference mode is on: it spares each operation the bookkeeping for
/// gradients, and a tensor that was made in it cannot be changed by a thread that is not.
/// </para>
/// </summary>
internal sealed class TorchMode : IDisposable
{
    private static readonly object Gate = new();

    private readonly int _callersThreads = SetOwnThreads(1);
    private readonly IDisposable _inference = torch.inference_mode();

    public void Dispose()
    {
        _inference.Dispose();
        SetOwnThreads(_callersThreads);
    }

    /// <summary>
    /// Returns the former number. Setting it also sets the number that new threads start with, so a new thread reads
    /// that beforehand, and another puts it back.
    /// </summary>
    private static int SetOwnThreads(int count)
    {
        static void OnNewThread(ThreadStart work)
        {
            var thread = new Thread(work);
            thread.Start();
            thread.Join();
        }

        lock (Gate)
        {
            int former = torch.get_num_threads();
            if (former != count)
            {
                int inherited = 0;
                OnNewThread(() => inherited = torch.get_num_threads());
                torch.set_num_threads(count);
                OnNewThread(() => torch.set_num_threads(inherited));
            }

            return former;
        }
    }
}
