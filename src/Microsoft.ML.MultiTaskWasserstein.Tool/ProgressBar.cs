using System.Collections.Concurrent;
using System.Diagnostics;
using Spectre.Console;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// Progress on standard error: a bar on a terminal, which goes when the work is done, and otherwise a plain line now
/// and then, so that short work prints nothing.
/// </summary>
internal sealed class ProgressBar : IProgress<TrainingProgress>
{
    private static readonly TimeSpan BetweenLines = TimeSpan.FromSeconds(10);

    private readonly string _label;
    private readonly ProgressTask? _bar;
    private long _lastLine = Stopwatch.GetTimestamp();

    private ProgressBar(string label, ProgressTask? bar) => (_label, _bar) = (label, bar);

    /// <summary>Does some work that reports to the bar.</summary>
    public static T Show<T>(string label, Func<ProgressBar, T> work) =>
        Console.IsErrorRedirected
            ? work(new(label, null))
            : AnsiConsole
                .Create(new() { Out = new AnsiConsoleOutput(Console.Error) })
                .Progress()
                .AutoClear(true)
                .Columns(
                    new TaskDescriptionColumn(),
                    new ProgressBarColumn(),
                    new PercentageColumn(),
                    new ElapsedTimeColumn()
                )
                .Start(context => work(new(label, context.AddTask(Markup.Escape(label)))));

    /// <summary>Runs independent jobs on all cores, under a bar.</summary>
    public static TResult[] Map<TJob, TResult>(string label, IReadOnlyList<TJob> jobs, Func<TJob, TResult> run) =>
        Show(label, bar =>
        {
            var results = new TResult[jobs.Count];
            int done = 0;
            var oneAtATime = Partitioner.Create(
                Enumerable.Range(0, jobs.Count),
                EnumerablePartitionerOptions.NoBuffering
            );
            Parallel.ForEach(oneAtATime, new() { MaxDegreeOfParallelism = Environment.ProcessorCount }, index =>
            {
                results[index] = run(jobs[index]);
                lock (bar)
                {
                    bar.Update(label, ++done, jobs.Count);
                }
            });
            return results;
        });

    public void Report(TrainingProgress value) =>
        Update($"{_label}: {value.Stage}", value.CompletedFits, value.TotalFits);

    private void Update(string text, int done, int total)
    {
        if (_bar is not null)
        {
            (_bar.Description, _bar.MaxValue, _bar.Value) = (Markup.Escape(text), total, done);
        }
        else if (Stopwatch.GetElapsedTime(_lastLine) > BetweenLines)
        {
            _lastLine = Stopwatch.GetTimestamp();
            Console.Error.WriteLine($"{text}: {done} of {total}");
        }
    }
}
