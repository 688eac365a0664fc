using System.CommandLine;

namespace Samples;

/// <summary>What a sample was asked to do.</summary>
/// <param name="Trials">How many times each setting is repeated.</param>
/// <param name="Full">Whether to run every setting of the paper's protocol.</param>
/// <param name="Data">The user's data, or null for the built-in data.</param>
/// <param name="Output">The folder for figures and models.</param>
/// <param name="Parts">The parts to run.</param>
public sealed record SampleSettings(int Trials, bool Full, string? Data, string Output, string[] Parts)
{
    /// <summary>A folder of the user's own measurements, to analyse in place of the experiments.</summary>
    public string? Measurements { get; init; }

    /// <summary>The value of --trials, if it was given.</summary>
    public int? GivenTrials { get; init; }

    /// <summary>Whether any of --full, --trials and --only was given.</summary>
    public bool AsksForExperiments { get; init; }

    public string PathOf(string file) => new OutputFolder(Output).PathOf(file);

    public void Save(string file, Action<string> write) => new OutputFolder(Output).Save(file, write);
}

/// <summary>The command line that the samples share.</summary>
public static class SampleCommand
{
    private const int FullTrials = 20;

    /// <param name="args">The process's arguments.</param>
    /// <param name="description">What the sample shows.</param>
    /// <param name="dataHelp">What --data takes, or null if the sample has no such option.</param>
    /// <param name="quickTrials">The trials of a default run.</param>
    /// <param name="parts">The names that --only takes.</param>
    /// <param name="run">The sample.</param>
    /// <param name="measurementsHelp">What --measurements takes, or null if the sample has no such option.</param>
    public static int Run(
        string[] args,
        string description,
        string? dataHelp,
        int quickTrials,
        string[] parts,
        Action<SampleSettings> run,
        string? measurementsHelp = null
    )
    {
        var trials = new Option<int?>("--trials")
        {
            Description = $"Repeats of each setting: {quickTrials} by default, {FullTrials} with --full.",
        };
        var full = new Option<bool>("--full") { Description = "Run the paper's whole protocol." };
        var data = new Option<string?>("--data") { Description = dataHelp };
        var output = new Option<string>("--output")
        {
            Description = "The folder for figures and models.",
            DefaultValueFactory = _ => "artifacts",
        };
        var only = new Option<string[]>("--only")
        {
            Description = "Run only these parts.",
            AllowMultipleArgumentsPerToken = true,
        }.AcceptOnlyFromAmong(parts);
        var command = new RootCommand(description) { trials, full, output, only };
        if (dataHelp is not null)
        {
            command.Add(data);
        }

        var measurements = new Option<string?>("--measurements") { Description = measurementsHelp };
        if (measurementsHelp is not null)
        {
            command.Add(measurements);
            command.Validators.Add(result =>
            {
                if (
                    result.GetResult(measurements) is not null
                    && Array.Find<Option>([trials, full, data, only], other =>
                        result.GetResult(other) is { Implicit: false }
                    )
                        is { } other
                )
                {
                    result.AddError(
                        $"--measurements runs no experiment, so {other.Name} has no meaning. Leave it out."
                    );
                }
            });
        }

        command.SetAction(parsed =>
            Terminal.Explained(() =>
            {
                int count = parsed.GetValue(trials) ?? (parsed.GetValue(full) ? FullTrials : quickTrials);
                run(
                    new(
                        count > 0 ? count : throw new ArgumentException($"--trials is {count}. Give 1 or more."),
                        parsed.GetValue(full),
                        parsed.GetValue(data),
                        parsed.GetValue(output)!,
                        parsed.GetValue(only) is [_, ..] chosen ? chosen : parts
                    )
                    {
                        Measurements = parsed.GetValue(measurements),
                        GivenTrials = parsed.GetValue(trials),
                        AsksForExperiments =
                            parsed.GetValue(full)
                            || parsed.GetValue(trials) is not null
                            || parsed.GetValue(only) is [_, ..],
                    }
                );
            })
        );
        return command.Parse(args).Invoke();
    }
}
