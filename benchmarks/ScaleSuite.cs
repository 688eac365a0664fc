using System.Diagnostics;

namespace Benchmarks;

/// <summary>
/// Time and peak memory as problems grow. Each fit has a process of its own, so that the peak is its own.
/// </summary>
internal static class ScaleSuite
{
    private static readonly Workload Images = new("grid", 576, 3, 36, Threads: 1);
    private static readonly Workload Meg = new("mesh", 2100, 3, 204, Threads: 1);
    private static readonly Workload Digits = new("classes", 240, 6, 120, Threads: 1);

    private static readonly Workload[] Growing =
    [
        Images,
        Images with
        {
            Features = 5776,
        },
        Images with
        {
            Rows = 360,
        },
        Images with
        {
            Tasks = 30,
        },
        Digits,
        Digits with
        {
            Rows = 1200,
        },
        Digits with
        {
            Tasks = 60,
        },
        Meg,
        Meg with
        {
            Features = 21_000,
        },
        Meg with
        {
            Rows = 2040,
        },
        Meg with
        {
            Tasks = 30,
        },
    ];

    private static readonly Workload[] Largest =
    [
        new("grid", 128 * 128, 8, 200),
        new("mesh", 8000, 16, 204),
        new("classes", 240, 10, 100_000),
    ];

    public static Workload Hemisphere { get; } = new("mesh", 160_000, 3, 204);

    /// <summary>Keeps a core busy for a while.</summary>
    public static TimedCase Busy { get; } = new("busy", () => () =>
            {
                for (long start = Stopwatch.GetTimestamp(); Stopwatch.GetElapsedTime(start).TotalMinutes < 5;)
                {
                    Thread.SpinWait(1000);
                }

                return () => 0;
            });

    public static IEnumerable<TimedCase> TimedCases() => Growing.Concat(Largest).Select(workload => workload.AsCase());

    public static void Growth(Bench bench) => Print(bench, "Growth, on one thread", Growing);

    public static void Large(Bench bench) => Print(bench, "Large problems, on all cores", [.. Largest, Hemisphere]);

    public static void Threads(Bench _)
    {
        var rows = new List<string[]>();
        foreach (Workload workload in (Workload[])[new("grid", 576, 3, 36), new("mesh", 2100, 8, 204)])
        {
            Func<MultiTaskTransformer>[] fits = [(workload with { Threads = 1 }).Prepare(), workload.Prepare()];
            (MultiTaskTransformer, double Seconds)[] idle = Bench.TimeInTurns(4, fits);
            using Process busy = Process.Start(Environment.ProcessPath!, [TimedCase.Option, Busy.Name]);
            double contended = Bench.Time(fits[1], repeats: 3).Seconds;
            double alone = idle[0].Seconds;
            busy.Kill();
            rows.Add([
                .. Describe(workload),
                Bench.Seconds(alone),
                $"{idle[1].Seconds / alone:F2}",
                $"{contended / alone:F2}",
            ]);
        }

        Terminal.PrintTable(
            $"Threads, on {Environment.ProcessorCount} cores",
            [
                "Problem",
                "Features",
                "Tasks",
                "Rows",
                "One thread (s)",
                "Default / one thread",
                "The same, one core busy",
            ],
            rows
        );
    }

    private static string[] Describe(Workload workload) =>
        [workload.Kind, $"{workload.Features}", $"{workload.Tasks}", $"{workload.Rows}"];

    private static void Print(Bench bench, string title, Workload[] workloads) =>
        Terminal.PrintTable(
            title,
            ["Problem", "Features", "Tasks", "Rows", "Fit (s)", "Steps", "Peak (MB)"],
            [
                .. workloads.Select(workload =>
                    workload.AsCase().RunApart(bench) is var (seconds, steps, peak)
                        ? (string[])
                            [
                                .. Describe(workload),
                                Bench.Seconds(seconds),
                                steps >= 0 ? $"{steps}" : "not converged",
                                $"{peak}",
                            ]
                        : [.. Describe(workload), "failed", "", ""]
                ),
            ]
        );
}
