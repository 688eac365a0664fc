using Samples;

return SampleCommand.Run(
    args,
    "Localises simulated brain sources from MEG sensors in several subjects, "
        + "with MTW and the models it is compared with.",
    dataHelp: "A folder with vertices.csv, triangles.csv, regions.csv, leadfield-*.npy and, for drawing, inflated.csv.",
    quickTrials: 2,
    parts: ["cortex", "overlap", "subjects", "automatic", "noise", "sources"],
    settings =>
    {
        if (settings.Measurements is { } folder)
        {
            Localization.Run(Recording.Read(folder), new(settings.Output));
            return;
        }

        var study = new MegStudy(
            settings.Data is null
                ? SimulatedCohort.Create(settings.Full ? 2100 : 400, subjects: 8)
                : Cohort.Read(settings.Data),
            settings
        );
        Console.WriteLine(
            $"{study.Cohort.Leadfields.Length} subjects, {study.Cohort.Leadfields[0].Length} sensors, "
                + $"{study.Cohort.Mesh.VertexCount} vertices."
        );
        foreach (string part in settings.Parts)
        {
            Action<MegStudy> run = part switch
            {
                "cortex" => CortexFigure.Draw,
                "overlap" => RecoveryExperiments.Overlap,
                "subjects" => RecoveryExperiments.Subjects,
                "automatic" => RecoveryExperiments.Automatic,
                "sources" => SourceExperiment.Run,
                _ => NoiseExperiment.Run,
            };
            run(study);
        }
    },
    measurementsHelp: "Find the sources of your own measurements, in a folder as export_from_mne.py writes it."
);
