using Samples;

return SampleCommand.Run(
    args,
    "Recovers a few bright pixels from blurred, down-sampled images, with MTW and the models it is compared with.",
    dataHelp: null,
    quickTrials: 2,
    parts: ["maps", "overlap", "standardized", "sources"],
    settings =>
    {
        if (settings.Parts.Contains("maps"))
        {
            ImageExperiment.DrawMaps(settings);
        }

        if (settings.Parts.Contains("overlap"))
        {
            ImageExperiment.CompareOverlaps(settings, standardize: false);
        }

        if (settings.Parts.Contains("standardized"))
        {
            ImageExperiment.CompareOverlaps(settings, standardize: true);
        }

        if (settings.Parts.Contains("sources"))
        {
            ImageExperiment.FindSources(settings);
        }
    }
);
