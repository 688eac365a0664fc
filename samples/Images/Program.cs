using Samples;

return SampleCommand.Run(
    args,
    "Recovers a few bright pixels from blurred, down-sampled images, with MTW and the models it is compared with.",
    dataHelp: null,
    quickTrials: 4,
    parts: ["maps", "overlap", "scattered"],
    settings =>
    {
        if (settings.Parts.Contains("maps"))
        {
            ImageExperiment.DrawMaps(settings);
        }

        if (settings.Parts.Contains("overlap"))
        {
            ImageExperiment.CompareOverlaps(settings, SourceLayout.Adjacent, "Images", "images-overlap.png");
        }

        if (settings.Parts.Contains("scattered"))
        {
            ImageExperiment.CompareOverlaps(settings, SourceLayout.Scattered, "Scattered pixels", "images-scattered.png");
        }
    });
