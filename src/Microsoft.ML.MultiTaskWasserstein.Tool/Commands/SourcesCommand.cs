using System.CommandLine;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary><c>mtw sources</c>: where the few weights that matter are, in an export from MNE or in a table.</summary>
internal static class SourcesCommand
{
    public static CliCommand Define()
    {
        var input = new Argument<string>("input")
        {
            Description = "A folder as export_from_mne.py writes it, or a CSV or NPY file with --label.",
        };
        var command = new CliCommand(
            "sources",
            "Finds the sources of MEG or EEG, or the features that matter in a table."
        )
        {
            input,
        };
        var flags = new DataFlags(command, labelTakesSeveral: true);
        Option<int> Number(string name, string description, int usual, int least)
        {
            var option = new Option<int>(name) { Description = description, DefaultValueFactory = _ => usual };
            option.Validators.Add(result =>
            {
                if (result.Tokens is [var token] && int.TryParse(token.Value, out int value) && value < least)
                {
                    result.AddError($"Give {name} {least} or more.");
                }
            });
            command.Add(option);
            return option;
        }

        var usual = new Sampling();
        Option<int> seed = Number("--seed", "Decides the random draws.", usual.Seed, 0);
        Option<int> chains = Number("--chains", "The independent chains that must agree.", usual.Chains, 2);
        Option<int> sweeps = Number("--sweeps", "The most sweeps of each chain.", usual.Sweeps, 1);
        Option<int> most = Number("--max-sources", "The most sources that there can be.", usual.MostSources, 1);
        Option<string> output = Cli.Output();
        command.Add(output);
        command.SetAction(parsed =>
            Terminal.Explained(() =>
            {
                string path = parsed.GetValue(input)!;
                var sampling = new Sampling(
                    parsed.GetValue(seed),
                    parsed.GetValue(chains),
                    parsed.GetValue(sweeps),
                    parsed.GetValue(most)
                );
                if (parsed.GetValue(flags.Label) is [_, ..] && !Directory.Exists(path))
                {
                    var folder = new OutputFolder(parsed.GetValue(output)!);
                    (UserData data, FeaturePlaces? places) = flags.Read(
                        parsed,
                        flags.Choice(parsed, path) with
                        {
                            LabelsAreClasses = false,
                        }
                    );
                    new TableSources(data, places, sampling).Save(folder);
                }
                else if (File.Exists(path) || flags.All.Any(flag => parsed.GetResult(flag) is { Implicit: false }))
                {
                    throw new ArgumentException(
                        "Give a table with --label, or a folder from export_from_mne.py with none of a table's options."
                    );
                }
                else
                {
                    Localization.Run(Recording.Read(path), new(parsed.GetValue(output)!), sampling);
                }
            })
        );
        return command;
    }
}
