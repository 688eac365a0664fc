using System.CommandLine;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary><c>mtw fit</c>: from a file to a model, its errors, its weights and a report.</summary>
internal static class FitCommand
{
    public const string Description =
        "Fits a model on all rows, and compares its cross-validated error with that of ML.NET's SDCA trainer.";

    public static CliCommand Define(CliCommand command, bool labelTakesSeveral)
    {
        Argument<string> file = Cli.File();
        command.Add(file);
        var flags = new DataFlags(command, labelTakesSeveral);
        flags.Label.Required = true;
        var kind = new Option<string?>("--labels-are")
        {
            Description = "By default, text and a few whole numbers are classes.",
        }.AcceptOnlyFromAmong("classes", "numbers");
        var model = new Option<string?>("--model")
        {
            Description = "One sparse model, in place of the blend that predicts best.",
        }.AcceptOnlyFromAmong([.. Pipeline.Models.Keys]);
        var group = new Option<string?>("--group")
        {
            Description = $"Rows with the same value are held out together: {DataFlags.Column}.",
        };
        var time = new Option<string?>("--time")
        {
            Description = "A column of dates or numbers, of which whole blocks are held out.",
        };
        var test = new Option<string?>("--test")
        {
            Description = "A further file with labels, on which the model's error is printed too.",
        };
        var folds = new Option<int>("--folds")
        {
            Description = "Of the cross-validation; 0 for none.",
            DefaultValueFactory = _ => 5,
        };
        Option<string> output = Cli.Output();
        Array.ForEach<Option>([kind, model, group, time, test, folds, output], command.Add);
        command.SetAction(parsed =>
            Terminal.Explained(() =>
            {
                ColumnChoice choice = flags.Choice(parsed, parsed.GetValue(file)!) with
                {
                    LabelsAreClasses = parsed.GetValue(kind) is { } said ? said == "classes" : null,
                    Group = parsed.GetValue(group),
                    Time = parsed.GetValue(time),
                };
                int count = parsed.GetValue(folds) is var given and (0 or > 1)
                    ? given
                    : throw new ArgumentException("Give --folds 0, or 2 or more.");
                var folder = new OutputFolder(parsed.GetValue(output)!);
                (UserData data, FeaturePlaces? places) = flags.Read(parsed, choice);
                Table? further = parsed.GetValue(test) is { } path
                    ? Table.Read(
                        path,
                        data.Table.Options with
                        {
                            Wanted =
                            [
                                .. data
                                    .Inputs.SelectMany(input => input.Columns)
                                    .Select(column => data.Table.Names[column]),
                            ],
                        }
                    )
                    : null;
                new FitRun(new(data, places, parsed.GetValue(model)), places, count, further).Save(folder);
            })
        );
        return command;
    }
}
