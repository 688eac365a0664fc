using System.CommandLine;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary><c>mtw explain</c>: what a saved model is, what it takes, and its largest weights.</summary>
internal static class ExplainCommand
{
    private const int MostFeatures = 15;
    private const int MostModels = 8;

    public static CliCommand Define()
    {
        Argument<string> model = Cli.Model();
        var command = new CliCommand("explain", "Says what a model is, and lists its largest weights.") { model };
        command.SetAction(parsed => Terminal.Explained(() => Print(SavedModel.Load(parsed.GetValue(model)!))));
        return command;
    }

    private static void Print(SavedModel model)
    {
        NamedWeights[] all = model.Weights;
        NamedWeights[] shown = [.. all.Take(MostModels)];
        string labels = model.Notes is { } notes ? $" and predicts {Terminal.List(notes.Labels)}" : "";
        string inputs = Terminal.List(model.ColumnNames);
        Console.WriteLine(Terminal.Plain($"It takes {inputs}{labels}.\n{model.Parameters.Explain()}"));
        Terminal.PrintTable(
            "The weights of the features that move a score most"
                + (shown.Length < all.Length ? $", in the first {shown.Length} of {all.Length} models" : ""),
            ["Feature", .. shown.Select(column => column.Title)],
            NamedWeights
                .Ranked(all, model.Notes?.Spreads)
                .Take(MostFeatures)
                .Select(feature =>
                    shown
                        .Select(column => $"{column.Weights[feature]:G4}")
                        .Prepend(model.Parameters.FeatureNames[feature])
                )
                .Append(shown.Select(column => $"{column.Bias:G4}").Prepend("(bias)"))
        );
    }
}
