using System.Diagnostics;

namespace Benchmarks;

/// <summary>Finding sources in recorded MEG noise, beside MNE's solvers.</summary>
internal static class RecordedSuite
{
    private static readonly string[] Rivals = ["irMxNE-30", "irMxNE-50", "RAP-MUSIC", "dSPM"];

    public static void Run(Bench bench)
    {
        if (!bench.HasData)
        {
            Console.WriteLine("Skipped the recorded MEG: give the folder that holds data/recorded-meg with --shared.");
            return;
        }

        string data = Path.Combine(bench.Shared, "data");
        Terminal.PrintTable(
            "Made-up sources in recorded noise",
            [
                "Condition",
                "Method",
                "Listed a subject",
                "Over 10 mm off",
                "Found",
                "95% set holds",
                "Its places",
                "Converged",
                "CPU (s)",
            ],
            [
                .. ((string[])["on-grid-100", "off-grid-100", "off-grid-15"])
                    .Where(condition => condition.Contains(bench.Only, StringComparison.Ordinal))
                    .SelectMany(condition => SemiReal(bench, data, condition)),
            ]
        );
        GroundMetric mesh = RecordedMeg.Mesh(data, "head");
        Terminal.PrintTable(
            "Recordings: for each source that is listed, the millimetres to the nearest landmark",
            ["Response", "Method", "Sources"],
            [
                .. Recording(bench, "Tone", RecordedMeg.Tone(data), mesh),
                .. Recording(bench, "Right visual field", RecordedMeg.Visual(data), mesh),
            ]
        );
    }

    private static IEnumerable<string[]> SemiReal(Bench bench, string data, string condition)
    {
        RecordedMeg[] trials = RecordedMeg.SemiReal(data, condition);
        string[] Row(string method, IEnumerable<RecordedMeg.Tally> tallies, params string[] more)
        {
            RecordedMeg.Tally all = tallies.Aggregate((a, b) => a + b);
            bool hasSets = all.Neighbors > 0;
            return
            [
                condition,
                method,
                $"{(double)all.Listed / all.Subjects:F2}",
                $"{all.Wrong} of {all.Listed}",
                $"{100.0 * all.Found / all.True:F0}%",
                hasSets ? $"{100.0 * all.Held / all.Found:F0}%" : "",
                hasSets ? $"{(double)all.Neighbors / all.Found:F1}" : "",
                .. more,
            ];
        }

        GroundMetric mesh = RecordedMeg.Mesh(data, "semi-real");
        TimeSpan start = Process.GetCurrentProcess().TotalProcessorTime;
        MultiTaskModelParameters[] models = ProgressBar.Map(
            condition,
            Numbers.Make(trials.Length, seed => seed),
            seed => trials[seed].Fit(mesh, seed, threads: 1)
        );
        yield return Row(
            "Ours",
            trials.Zip(models, (trial, model) => trial.Score(model)),
            $"{models.Count(model => model.Summary.Converged)} of {models.Length}",
            Bench.Seconds((Process.GetCurrentProcess().TotalProcessorTime - start).TotalSeconds / models.Length)
        );
        foreach (string rival in Rivals)
        {
            int[][]?[] bySubject = Numbers.Make(3, subject => Rival(bench, rival, trials, subject));
            if (bySubject.All(own => own is not null))
            {
                RecordedMeg.Tally Score(RecordedMeg trial, int index) =>
                    trial.Score(subject =>
                        Array.ConvertAll(bySubject[subject]![index], place => (place, Array.Empty<int>()))
                    );
                yield return Row(rival, trials.Select(Score), "", "");
            }
        }
    }

    private static IEnumerable<string[]> Recording(Bench bench, string name, RecordedMeg response, GroundMetric mesh)
    {
        string Distance(int place) =>
            $"{response.Truth[0].Select((_, source) => response.Distance(0, place, source)).Min():F0}";
        IEnumerable<string> ours = response
            .Fit(mesh, seed: 0)
            .Sources.Where(source => source.Probability > 0.2)
            .Select(source => $"{Distance(source.Tasks[0].Place!.Value)} (p = {source.Probability:F2})");
        yield return [name, "Ours", string.Join(", ", ours)];
        foreach (string rival in Rivals)
        {
            yield return
            [
                name,
                rival,
                string.Join(", ", Rival(bench, rival, [response], 0)?[0].Select(Distance) ?? [Bench.Missing]),
            ];
        }
    }

    /// <summary>The places that a rival lists for one subject in each trial; null if it could not be run.</summary>
    private static int[][]? Rival(Bench bench, string method, RecordedMeg[] trials, int subject)
    {
        RecordedMeg first = trials[0];
        bench.Hand("positions", first.Positions[subject]);
        bench.Hand("leadfield", first.Leadfields[subject]);
        bench.Hand("recordings", trials.SelectMany(trial => trial.Measurements[subject]));
        if (
            bench.Peer(
                "mne_sources.py",
                method,
                $"{first.Truth[subject].Length}",
                $"{first.Measurements[subject][0].Length}"
            )
            is not { } numbers
        )
        {
            return null;
        }

        var left = new Queue<int>(numbers.Select(number => (int)number));
        return Array.ConvertAll(trials, _ => Numbers.Make(left.Dequeue(), _ => left.Dequeue()));
    }
}
