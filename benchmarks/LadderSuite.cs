namespace Benchmarks;

/// <summary>
/// MTW with no settings as the tasks of a real set get more rows, beside a NumPy reference that picks the best of 76
/// pooled ridges. That reference's errors are stored with each set, and its time is measured here.
/// </summary>
internal static class LadderSuite
{
    public static void Run(Bench bench)
    {
        RealSet[] sets = [.. RealSet.Collections.SelectMany(bench.Sets)];
        Rung[] rungs = [.. sets.SelectMany(set => Climb(bench, set))];
        Terminal.PrintTable(
            "Untuned MTW on split 0, as the rows grow",
            [
                "Set",
                "Rows",
                "Error",
                "Reference",
                "Ratio",
                "Seconds",
                "Reference (s)",
                "Times as long",
                "Transport",
                "Converged",
            ],
            [
                .. rungs.Select(rung =>
                    new[]
                    {
                        rung.Set,
                        $"{rung.Rows}",
                        $"{rung.Error:F4}",
                        $"{rung.ReferenceError:F4}",
                        $"{rung.Ratio:F2}",
                        Bench.Seconds(rung.Seconds),
                        Bench.Seconds(rung.ReferenceSeconds),
                        rung.ReferenceSeconds is double seconds ? Bench.Ratio(rung.Seconds, seconds) : Bench.Missing,
                        $"{BlendShare.OfTransport(rung.Model):F0}%",
                        $"{rung.Model.Summary.Converged}",
                    }
                ),
                [
                    "Geometric mean",
                    "",
                    "",
                    "",
                    $"{Bench.GeometricMean(rungs.Select(rung => rung.Ratio)):F3}",
                    .. Enumerable.Repeat("", 5),
                ],
            ]
        );
    }

    private static IEnumerable<Rung> Climb(Bench bench, RealSet set)
    {
        foreach ((int rows, double referenceError) in set.Ladder)
        {
            if (rows == set.Ladder[0].Rows)
            {
                // This fit only warms up.
                set.Fit(set.Untuned(), split: 0, rows);
            }

            var (fit, seconds) = Bench.Time(() => set.Fit(set.Untuned(), split: 0, rows), repeats: 1);
            var training = set.Training(split: 0, rows);
            bench.Hand("x", training.Select(row => row.Features));
            bench.Hand("y", training.Select(row => row.Outputs));
            bench.Hand("task", training.Select(row => (double)row.Task));
            double? peer = bench.Peer("time_pooled_ridge.py", Path.Combine(bench.Shared, "reference"))?[0];
            yield return new(set.Name, training.Length, fit.Error(), referenceError, seconds, peer, fit.Model);
        }
    }

    private sealed record Rung(
        string Set,
        int Rows,
        double Error,
        double ReferenceError,
        double Seconds,
        double? ReferenceSeconds,
        MultiTaskModelParameters Model
    )
    {
        public double Ratio => Error / ReferenceError;
    }
}
