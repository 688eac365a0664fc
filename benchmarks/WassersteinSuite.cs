using Mtw.Tests;

namespace Benchmarks;

/// <summary>
/// MTW on the paper's three sizes: the whole of Fit, on one thread, with the geometry built beforehand.
/// </summary>
internal static class WassersteinSuite
{
    /// <summary>The reference solver's own default.</summary>
    private const double Tolerance = 1e-10;

    public static void AgainstReference(Bench bench) =>
        Terminal.PrintTable(
            $"MTW to a relative gap of {Tolerance}",
            ["Case", "Ours (s)", "Steps", "Weight error", "dual_newton.py (s)", "Times faster"],
            [
                .. Cases(bench)
                    .Select(item =>
                    {
                        (MultiTaskTransformer fit, double seconds) = Bench.Time(
                            () => item.Trainer.Fit(item.Data),
                            repeats: 9
                        );
                        ReferenceCase.Row[] rows = item.Case.Rows();
                        GroundMetric metric = item.Case.Geometry();
                        bench.Hand("x", rows.Select(row => row.Features));
                        bench.Hand("y", rows.Select(row => (double)row.Label));
                        bench.Hand(
                            "cost",
                            Enumerable
                                .Range(0, metric.FeatureCount * metric.FeatureCount)
                                .Select(pair => metric.GetCost(pair / metric.FeatureCount, pair % metric.FeatureCount))
                        );
                        double? peer = bench
                            .Peer(
                                "time_dual_newton.py",
                                Path.Combine(bench.Shared, "reference"),
                                ReferenceCase.PathOf(item.Name),
                                $"{Tolerance}"
                            )
                            ?[0];
                        return new[]
                        {
                            item.Name,
                            Bench.Seconds(seconds),
                            $"{fit.Model.Summary.Iterations}",
                            $"{item.Case.WeightError(fit.Model):0e0}",
                            Bench.Seconds(peer),
                            Bench.Ratio(peer, seconds),
                        };
                    }),
            ]
        );

    public static void Paths(Bench bench) =>
        Terminal.PrintTable(
            "A warm path of 20 values of β, from 10 times the case's down to it",
            ["Case", "Cold fit (s)", "Path (s)", "Path / cold fit", "Steps, cold", "Steps, path"],
            [
                .. Cases(bench)
                    .Select(item =>
                    {
                        (MultiTaskTransformer cold, double coldSeconds) = Bench.Time(() => item.Trainer.Fit(item.Data));
                        (IReadOnlyList<MultiTaskTransformer> warm, double seconds) = Bench.Time(
                            () => item.Trainer.FitPath(item.Data, PathTo(item.Case)),
                            repeats: 3
                        );
                        string steps = warm.All(fit => fit.Model.Summary.Converged)
                            ? $"{warm.Sum(fit => fit.Model.Summary.Iterations)}"
                            : "not converged";
                        return new[]
                        {
                            item.Name,
                            Bench.Seconds(coldSeconds),
                            Bench.Seconds(seconds),
                            Bench.Ratio(seconds, coldSeconds),
                            $"{cold.Model.Summary.Iterations}",
                            steps,
                        };
                    }),
            ]
        );

    public static IEnumerable<TimedCase> TimedCases(Bench bench) =>
        from name in Names(bench)
        from isPath in (bool[])[false, true]
        select new TimedCase(
            name + (isPath ? ", path" : ""),
            () =>
            {
                (_, ReferenceCase reference, MultiTaskTrainer trainer, IDataView data) = Load(bench, name);
                return () =>
                    TimedCase.Steps(isPath ? [.. trainer.FitPath(data, PathTo(reference))] : [trainer.Fit(data)]);
            },
            Repeats: isPath ? 5 : 15
        );

    private static MultiTaskPenalties[] PathTo(ReferenceCase reference) =>
        Numbers.Make(20, step => new MultiTaskPenalties
        {
            L1Regularization = reference.Read<double>("penalties", "l1") * Math.Pow(10, 1 - (step / 19.0)),
        });

    /// <summary>The other two cases read their features from the data folder.</summary>
    public static string[] Names(Bench bench) =>
        bench.HasData ? ["paper-digits", "paper-images", "paper-meg"] : ["paper-images"];

    private static IEnumerable<Loaded> Cases(Bench bench)
    {
        if (!bench.HasData)
        {
            Console.WriteLine($"Skipped paper-digits and paper-meg: there is no data folder in {bench.Shared}.");
        }

        return Names(bench).Select(name => Load(bench, name));
    }

    private static Loaded Load(Bench bench, string name)
    {
        var ml = Contexts.Create(0);
        var reference = new ReferenceCase(name, bench.Shared);
        MultiTaskOptions options = reference.Options();
        (options.NumberOfThreads, options.ConvergenceTolerance) = (1, Tolerance);
        return new(name, reference, new MultiTaskRegressionTrainer(ml, options), reference.Data(ml));
    }

    private sealed record Loaded(string Name, ReferenceCase Case, MultiTaskTrainer Trainer, IDataView Data);
}
