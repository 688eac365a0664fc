using System.CommandLine;
using System.Globalization;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>The <c>mtw</c> command.</summary>
internal static class Cli
{
    public static int Main(string[] args) =>
        Run(
            // A RootCommand would take the assembly's long name.
            new CliCommand("mtw", "Fits related linear models to your files, and predicts with them.")
            {
                FitCommand.Define(new("fit", FitCommand.Description), labelTakesSeveral: true),
                PredictCommand.Define(),
                AdaptCommand.Define(),
                ExplainCommand.Define(),
                SourcesCommand.Define(),
                new System.CommandLine.Help.HelpOption(),
                new VersionOption(),
            },
            args
        );

    /// <summary>An argument that starts with @ is a name like any other, and not a file of further arguments.</summary>
    public static int Run(CliCommand command, string[] args)
    {
        // Numbers are printed the same way in every culture. InvariantGlobalization would do that too, but under it
        // an accent that is saved apart from its letter is not joined to it.
        CultureInfo.DefaultThreadCurrentCulture = CultureInfo.InvariantCulture;
        Console.OutputEncoding = new System.Text.UTF8Encoding(false);
        return command.Parse(args, new() { ResponseFileTokenReplacer = null }).Invoke();
    }

    public static Option<string> Output() =>
        new("--output") { Description = "The folder to write to.", DefaultValueFactory = _ => "artifacts" };

    public static Option<bool> SkipIncomplete() =>
        new("--skip-incomplete") { Description = "Skips a row that lacks a feature, in place of filling it." };

    public static Argument<string> Model() => new("model") { Description = "The model.zip that `mtw fit` wrote." };

    public static Argument<string> File() =>
        new("file") { Description = "A CSV or NPY file, with one row for each example." };

    public static Option<string[]> Several(string name, string description) =>
        new(name) { Description = description, AllowMultipleArgumentsPerToken = true };
}
