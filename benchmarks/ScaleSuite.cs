using System.Diagnostics;

namespace Benchmarks;

/// <summary>Time and peak memory as problems grow. Each fit has a process of its own, so that the peak is its own.</summary>
internal static class ScaleSuite
{
    public const string WorkloadOption = "--workload";

    public static void Growth(Bench _)
    {
        Workload images = new("grid", 576, 3, 36, Threads: 1), meg = new("mesh", 2100, 3, 204, Threads: 1), digits = new("classes", 240, 6, 120, Threads: 1);
        Print("Growth, on one thread", [
            images, images with { Features = 5776 }, images with { Rows = 360 }, images with { Tasks = 30 },
            digits, digits with { Rows = 1200 }, digits with { Tasks = 60 },
            meg, meg with { Features = 21_000 }, meg with { Rows = 2040 }, meg with { Tasks = 30 }]);
    }

    public static void Large(Bench _) => Print("Large problems, on all cores", [new("grid", 128 * 128, 8, 200), new("mesh", 8000, 16, 204), new("classes", 240, 10, 100_000)]);

    public static void Threads(Bench _)
    {
        var rows = new List<string[]>();
        foreach (Workload workload in (Workload[])[new("grid", 576, 3, 36), new("mesh", 2100, 8, 204)])
        {
            Func<TrainingSummary>[] fits = [(workload with { Threads = 1 }).Prepare(), workload.Prepare()];
            (TrainingSummary, double Seconds)[] idle = Bench.TimeInTurns(4, fits);
            using Process busy = Process.Start(Environment.ProcessPath!, [WorkloadOption, "busy"]);
            double contended = Bench.Time(fits[1], repeats: 3).Seconds, alone = idle[0].Seconds;
            busy.Kill();
            rows.Add([.. Describe(workload), Bench.Seconds(alone), $"{idle[1].Seconds / alone:F2}", $"{contended / alone:F2}"]);
        }

        Comparison.PrintTable($"Threads, on {Environment.ProcessorCount} cores", ["Problem", "Features", "Tasks", "Rows", "One thread (s)", "Default / one thread", "The same, one core busy"], rows);
    }

    /// <summary>Prints the seconds, the steps (negative if it did not converge) and the peak megabytes; or keeps a core busy for a while.</summary>
    public static void RunInThisProcess(string text)
    {
        if (text == "busy")
        {
            for (long start = Stopwatch.GetTimestamp(); Stopwatch.GetElapsedTime(start).TotalMinutes < 5;)
            {
                Thread.SpinWait(1000);
            }

            return;
        }

        Workload workload = Workload.Parse(text);
        (workload with { Features = 100, Tasks = 2, Rows = 30 }).Prepare()();
        (TrainingSummary summary, double seconds) = Bench.Time(workload.Prepare(), repeats: 1);
        Console.WriteLine($"{seconds} {(summary.Converged ? 1 : -1) * summary.Iterations} {Process.GetCurrentProcess().PeakWorkingSet64 >> 20}");
    }

    private static string[] Describe(Workload workload) => [workload.Kind, $"{workload.Features}", $"{workload.Tasks}", $"{workload.Rows}"];

    private static void Print(string title, Workload[] workloads) => Comparison.PrintTable(
        title,
        ["Problem", "Features", "Tasks", "Rows", "Fit (s)", "Steps", "Peak (MB)"],
        [.. workloads.Select(workload => Bench.Run(Environment.ProcessPath!, WorkloadOption, workload.ToString()) is [var seconds, var steps, var peak]
            ? (string[])[.. Describe(workload), Bench.Seconds(seconds), steps >= 0 ? $"{steps}" : "not converged", $"{peak}"]
            : [.. Describe(workload), "failed", "", ""])]);
}
