namespace Benchmarks;

/// <summary>Whether the list of sources holds, on one subject's windows that break the sampler's model.</summary>
internal static class CalibrationSuite
{
    private const int Draws = 10;

    /// <summary>
    /// A listed source is true if it is the likeliest one within so many millimetres of a true source.
    /// </summary>
    private const double Near = 15;

    public static void Cases(Bench bench)
    {
        if (HeadOf(bench) is not { } head)
        {
            return;
        }

        MegCase[] cases =
        [
            .. Directory
                .GetFiles(Path.Combine(bench.Shared, "data", "recorded-meg", "cases"), $"*{bench.Only}*.npz")
                .Order()
                .Select(path => MegCase.Read(path, head)),
        ];
        MultiTaskModelParameters[] models = ProgressBar.Map("Cases", cases, one =>
            one.Response.Fit(head.Mesh, bench.Split, 1)
        );
        Terminal.PrintTable(
            "The sources that are listed with a probability over 0.2",
            ["Case", "Probability", "Nearest true source", "Off (mm)", "Amplitude (nAm)", "True", "Converged"],
            from pair in cases.Zip(models)
            from match in pair.First.Match(pair.Second)
            let listed = match.Listed
            where listed.Probability > 0.2
            select new[]
            {
                pair.First.Name,
                $"{listed.Probability:F2}",
                $"{match.True}",
                $"{match.Distance:F0}",
                $"{listed.Amplitude:F0} ({listed.AmplitudeLow:F0} to {listed.AmplitudeHigh:F0})",
                $"{pair.First.Amplitudes.ElementAtOrDefault(match.True):#}",
                $"{pair.Second.Summary.Converged}",
            }
        );
    }

    public static void Run(Bench bench)
    {
        if (HeadOf(bench) is not { } head)
        {
            return;
        }

        var draws = (
            from kind in MegCase.Kinds
            from seed in Enumerable.Range(Draws * bench.Split, Draws)
            select (kind, seed)
        ).ToArray();
        Tally[] tallies = ProgressBar.Map("Draws", draws, draw =>
            Count(MegCase.Draw(draw.kind, draw.seed, head), head, draw.seed)
        );
        string[] Row(string name, Tally[] own)
        {
            static string Share(bool[] flags) => $"{flags.Count(flag => flag)} of {flags.Length}";
            string Band(double low, double high) =>
                Share([
                    .. own.SelectMany(tally => tally.Listed)
                        .Where(entry => entry.Probability > low && entry.Probability <= high)
                        .Select(entry => entry.IsTrue),
                ]);
            return
            [
                name,
                Band(0, 0.2),
                Band(0.2, 0.5),
                Band(0.5, 0.95),
                Band(0.95, 1),
                Share([.. own.SelectMany(tally => tally.Found)]),
                Share([.. own.SelectMany(tally => tally.Held)]),
            ];
        }

        Terminal.PrintTable(
            "Listed sources that are true, by their probability",
            ["Kind", "To 0.2", "To 0.5", "To 0.95", "Over 0.95", "Found within 10 mm", "Amplitude held"],
            [.. tallies.GroupBy(tally => tally.Kind, (kind, own) => Row(kind, [.. own])), Row("All", tallies)]
        );
    }

    private static MegCase.Head? HeadOf(Bench bench)
    {
        if (!bench.HasData)
        {
            Console.WriteLine("Skipped the recorded MEG: give the folder that holds data/recorded-meg with --shared.");
        }

        return bench.HasData ? new(Path.Combine(bench.Shared, "data")) : null;
    }

    private static Tally Count(MegCase one, MegCase.Head head, int seed)
    {
        var matches = one.Match(one.Response.Fit(head.Mesh, seed, threads: 1));
        var right = matches.Where(match => match.Distance <= Near).DistinctBy(match => match.True).ToArray();
        var likely = right.Where(match => match.Listed.Probability > 0.5).ToArray();
        return new(
            one.Name,
            Array.ConvertAll(matches, match => (match.Listed.Probability, right.Contains(match))),
            Numbers.Make(one.Amplitudes.Length, source =>
                likely.Any(match => match.True == source && match.Distance <= 10)
            ),
            Array.ConvertAll(likely, match => one.Holds(match.Listed, match.True))
        );
    }

    private sealed record Tally(string Kind, (double Probability, bool IsTrue)[] Listed, bool[] Found, bool[] Held);
}
