using Samples;

return SampleCommand.Run(
    args,
    "Classifies handwritten digits with MTW in an ML.NET pipeline, then compares it with other models.",
    dataHelp: "The paper's mfeat-pix file, or the folder that holds it. Its digits 0-5 are used.",
    quickTrials: 2,
    parts: ["pipeline", "comparison"],
    settings =>
    {
        DigitImages digits = settings.Data is null ? DigitImages.BuiltIn() : DigitImages.ReadMfeat(settings.Data);
        if (settings.Parts.Contains("pipeline"))
        {
            DigitPipeline.Run(digits, settings);
        }

        if (settings.Parts.Contains("comparison"))
        {
            DigitComparison.Run(digits, settings);
        }
    }
);
