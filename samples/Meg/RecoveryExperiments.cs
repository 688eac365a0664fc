namespace Samples;

/// <summary>The paper's third experiment: how well the true sources are ranked first.</summary>
internal static class RecoveryExperiments
{
    private const int Sources = 5;

    public static void Overlap(MegStudy study)
    {
        int[] shared = study.Settings.Full ? [0, 1, 2, 3, 4, 5] : [0, 2, 5];
        var comparison = new Comparison(
            Array.ConvertAll(shared, Percent),
            study.Names,
            Comparison.Repeat("Overlap", shared, study.Settings.Trials, (count, seed) =>
                study.BestAucs(new SourceSimulation(3, Sources, count).Draw(study.Cohort, seed))
            )
        );
        comparison.Print("PR-AUC for 3 subjects with 5 sources, best over each model's grid", "Overlap", decimals: 3);
        study.Settings.Save("meg-overlap.png", path =>
            Figures
                .Curves(comparison, "MEG: best over each model's grid", "Overlap of the supports", "PR-AUC")
                .SavePng(path, 640, 480)
        );
    }

    public static void Subjects(MegStudy study)
    {
        // Only an even number of sources can overlap by exactly half.
        int[] sources = study.Settings.Full ? [2, 4, 6] : [4];
        var panels = new List<ScottPlot.Plot>();
        foreach (int subjects in ((int[])[2, 4, 8]).Where(count => count <= study.Cohort.Leadfields.Length))
        {
            var comparison = new Comparison(
                Array.ConvertAll(sources, count => $"{count}"),
                study.Names,
                Comparison.Repeat($"{subjects} subjects", sources, study.Settings.Trials, (count, seed) =>
                    study.BestAucs(new SourceSimulation(subjects, count, count / 2).Draw(study.Cohort, seed))
                )
            );
            comparison.Print(
                $"PR-AUC for {subjects} subjects at 50% overlap, best over each model's grid",
                "Sources",
                decimals: 3
            );
            panels.Add(
                Figures.Curves(comparison, $"{subjects} subjects, 50% overlap", "Sources", "PR-AUC, best over the grid")
            );
            panels[^1].Axes.SetLimitsY(0.2, 1.02);
        }

        study.Settings.Save("meg-subjects.png", path => Panels.SavePanels(path, panels, panels.Count, 410, 440));
    }

    /// <summary>What a user gets, who has to choose the penalties by cross-validation over the sensors.</summary>
    public static void Automatic(MegStudy study)
    {
        int[] shared = [2];
        Contender[] contenders = [study.Contenders[0], study.Contenders[^1]];
        var comparison = new Comparison(
            Array.ConvertAll(shared, Percent),
            Array.ConvertAll(contenders, contender => contender.Name),
            Comparison.Repeat("Automatic", shared, study.Settings.Trials, (count, seed) =>
            {
                var ml = Contexts.Create(seed);
                Trial trial = new SourceSimulation(3, Sources, count).Draw(study.Cohort, seed);
                return Array.ConvertAll(contenders, contender =>
                    trial.Auc(contender.ForRecovery(ml).Fit(trial.ToView(ml)).Model)
                );
            })
        );
        comparison.Print("PR-AUC for 3 subjects with 5 sources, with automatic penalties", "Overlap", decimals: 3);
    }

    private static string Percent(int shared) => $"{100 * shared / Sources}%";
}
