namespace Mtw.Tests;

/// <summary>Unlike <see cref="Progress{T}"/>, it runs its handler at once, on the reporting thread.</summary>
internal sealed class Listener(Action<TrainingProgress> handle) : IProgress<TrainingProgress>
{
    public void Report(TrainingProgress value) => handle(value);
}
