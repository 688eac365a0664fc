namespace Samples;

/// <summary>A bar on standard error: redrawn in place on a terminal, and printed in a few steps into a file.</summary>
public sealed class ProgressBar(string label) : IProgress<TrainingProgress>
{
    private const int Width = 30;

    private (string Label, int Step) _shown = ("", -1);

    /// <summary>Runs independent jobs on all cores, under a bar.</summary>
    public static TResult[] Map<TJob, TResult>(string label, IReadOnlyList<TJob> jobs, Func<TJob, TResult> run)
    {
        var bar = new ProgressBar(label);
        var results = new TResult[jobs.Count];
        int done = 0;
        bar.Show(label, 0, jobs.Count);
        var oneAtATime = System.Collections.Concurrent.Partitioner.Create(
            Enumerable.Range(0, jobs.Count),
            System.Collections.Concurrent.EnumerablePartitionerOptions.NoBuffering
        );
        Parallel.ForEach(oneAtATime, new() { MaxDegreeOfParallelism = Environment.ProcessorCount }, index =>
        {
            results[index] = run(jobs[index]);
            lock (bar)
            {
                bar.Show(label, ++done, jobs.Count);
            }
        });
        return results;
    }

    public void Report(TrainingProgress value) => Show($"{label}: {value.Stage}", value.CompletedFits, value.TotalFits);

    private void Show(string text, int done, int total)
    {
        int filled = Width * done / total;
        int step = Console.IsErrorRedirected ? 4 * done / total : done;
        if (_shown != (text, step))
        {
            _shown = (text, step);
            Console.Error.Write(
                $"{text,-24} [{new string('#', filled),-Width}] {done}/{total}"
                    + (done == total || Console.IsErrorRedirected ? "\n" : "\r")
            );
        }
    }
}
