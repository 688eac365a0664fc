namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>Counts a stage's fits for the progress reports. The total grows as a search decides to try more.</summary>
/// <param name="report">Receives the fits done or skipped, and their total.</param>
internal sealed class FitCounter(Action<int, int> report)
{
    private int _done;
    private int _total;

    public void Expect(int fits) => report(_done, _total += fits);

    public void Count() => report(++_done, _total);

    public void Skip(int fits) => report(_done += fits, _total);
}
