namespace Benchmarks;

/// <summary>New tasks, intervals and novelty, on every real set with tasks.</summary>
internal static class AfterFitSuite
{
    public static void Run(Bench bench)
    {
        AfterFitTrial[] trials =
        [
            .. RealSet
                .Collections.SelectMany(bench.Sets)
                .Where(set => set.HasTasks)
                .Select(set => new AfterFitTrial(set, bench.Split)),
        ];
        void Print(string title, Func<IEnumerable<double>, double> mean, Func<AfterFitTrial, (string, double)[]> cells)
        {
            static string Format(double value) => double.IsNaN(value) ? "" : $"{value:G3}";
            (string Name, double Value)[][] rows = Array.ConvertAll(trials, trial => cells(trial));
            if (rows is [var first, ..])
            {
                IEnumerable<string> means = first.Select(
                    (_, at) =>
                        Format(
                            mean(rows.Select(row => row[at].Value).Where(double.IsFinite).DefaultIfEmpty(double.NaN))
                        )
                );
                Terminal.PrintTable(
                    title,
                    ["Set", .. first.Select(cell => cell.Name)],
                    [
                        .. trials.Zip(rows, (trial, row) => row.Select(cell => Format(cell.Value)).Prepend(trial.Name)),
                        means.Prepend("Mean"),
                    ]
                );
            }
        }

        Print("The error on new tasks; the means are geometric", Bench.GeometricMean, trial => trial.NewTasks());
        Print("Intervals and sets of classes at 90%", Enumerable.Average, trial => trial.Intervals());
        Print("The fraction of rows that are flagged", Enumerable.Average, trial => trial.Flags());
    }
}
