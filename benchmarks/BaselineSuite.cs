namespace Benchmarks;

/// <summary>
/// This build of the library beside another, such as the last release. The same program times both, in turns.
/// </summary>
internal static class BaselineSuite
{
    private const int Turns = 2;

    public static void Run(Bench bench)
    {
        if (bench.Baseline is not { } library)
        {
            Console.WriteLine(
                "Skipped the baseline: give the other build's Microsoft.ML.MultiTaskWasserstein.dll with --baseline."
            );
            return;
        }

        string other = CopyOfThisProgram(bench, library);
        TimedCase[] cases = [.. Cases(bench).Where(item => item.Name.Contains(bench.Only, StringComparison.Ordinal))];
        Terminal.PrintTable(
            "Against the baseline",
            [
                "Case",
                "Ours (s)",
                "Baseline (s)",
                "Ours / baseline",
                "Steps",
                "Baseline's",
                "Peak (MB)",
                "Baseline's",
                "Transport",
                "Baseline's",
            ],
            Array.ConvertAll(cases, item =>
            {
                var turns = Numbers.Make(Turns, _ => (Ours: item.RunApart(bench), Theirs: item.RunApart(bench, other)));
                return
                    (
                        turns.Select(turn => turn.Ours).MinBy(run => run?.Seconds),
                        turns.Select(turn => turn.Theirs).MinBy(run => run?.Seconds)
                    )
                        is ({ } ours, { } theirs)
                    ?
                    [
                        item.Name,
                        Bench.Seconds(ours.Seconds),
                        Bench.Seconds(theirs.Seconds),
                        $"{ours.Seconds / theirs.Seconds:F2}",
                        $"{ours.Result}",
                        $"{theirs.Result}",
                        $"{ours.PeakMegabytes}",
                        $"{theirs.PeakMegabytes}",
                        $"{ours.Transport:F0}%",
                        $"{theirs.Transport:F0}%",
                    ]
                    : (string[])[item.Name, "failed", .. Enumerable.Repeat("", 8)];
            })
        );
    }

    /// <summary>What the other suites time, as far as the first release can run it.</summary>
    public static IEnumerable<TimedCase> Cases(Bench bench) =>
        [
            .. WassersteinSuite.TimedCases(bench),
            .. LassoSuite.TimedCases(bench),
            .. ScoringSuite.TimedCases(),
            .. AutomaticSuite.TimedCases(bench),
            .. SearchSuite.TimedCases(),
            .. PredictionSuite.TimedCases(bench),
            .. ScaleSuite.TimedCases(),
        ];

    /// <summary>Folders are linked rather than copied, since libtorch is half a gigabyte.</summary>
    private static string CopyOfThisProgram(Bench bench, string library)
    {
        string folder = Directory.CreateDirectory(Path.Combine(bench.Exchange, "baseline")).FullName;
        string Copy(string path) => Path.Combine(folder, Path.GetFileName(path));
        Array.ForEach(Directory.GetDirectories(AppContext.BaseDirectory), path =>
            Directory.CreateSymbolicLink(Copy(path), path)
        );
        Array.ForEach(Directory.GetFiles(AppContext.BaseDirectory), path => File.Copy(path, Copy(path)));
        File.Copy(library, Copy(typeof(GroundMetric).Assembly.Location), overwrite: true);
        return Copy(Environment.ProcessPath!);
    }
}
