namespace Samples;

/// <summary>Source localisation on the paper's simulation, and on ones that break its assumptions.</summary>
internal static class SourceExperiment
{
    public static void Run(MegStudy study)
    {
        var usual = new SourceSimulation(Subjects: 3, Sources: 5, Shared: 2);
        (string Name, SourceSimulation Simulation)[] simulations =
        [
            ("40% overlap", usual),
            ("0% overlap", usual with { Shared = 0 }),
            ("100% overlap", usual with { Shared = 5 }),
            ("Signal-to-noise ratio 2", usual with { SignalToNoise = 2 }),
            ("Patches of 7 mm radius", usual with { PatchRadius = 7 }),
            ("Wrong leadfield", usual with { LeadfieldError = 0.3 }),
            ("Correlated noise", usual with { BrainNoise = 0.5 }),
        ];
        SourceFinding.Compare(
            [
                .. simulations
                    .Take(study.Settings.Full ? simulations.Length : 2)
                    .Select(own => (own.Name, (Func<int, Trial>)(seed => own.Simulation.Draw(study.Cohort, seed)))),
            ],
            study.Settings.Trials,
            (trial, seed) => SourceFinding.Fit(trial, study.Metric, seed),
            trial => study.BestFit(study.Contenders[0], trial, fine: study.Settings.Full)
        );
    }
}
