using Samples;

return SampleCommand.Run(
    args,
    "Classifies handwritten digits in an ML.NET pipeline, and shows tasks with nearby peaks. With --full or --trials, "
        + "also runs the paper's comparison.",
    dataHelp: "The paper's mfeat-pix file, or the folder that holds it. Its digits 0-5 are used.",
    quickTrials: 2,
    parts: ["pipeline", "peaks", "comparison"],
    settings =>
    {
        DigitImages digits = settings.Data is null ? DigitImages.BuiltIn() : DigitImages.ReadMfeat(settings.Data);
        if (settings.Parts.Contains("pipeline"))
        {
            DigitPipeline.Run(digits, settings);
        }

        if (settings.Parts.Contains("peaks"))
        {
            NearbyPeaks.Run(settings);
        }

        if (settings.Parts.Contains("comparison") && settings.AsksForExperiments)
        {
            DigitComparison.Run(digits, settings);
        }
    }
);
