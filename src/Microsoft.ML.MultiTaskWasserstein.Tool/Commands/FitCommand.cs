using System.CommandLine;
using Microsoft.ML.Data;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary><c>mtw fit</c>: from a file to a model, its errors, its weights and their pictures.</summary>
internal static class FitCommand
{
    public const string Description =
        "Fits a model on all rows, and compares its cross-validated error with that of ML.NET's SDCA trainer.";

    private const string Column = "a column's name, or its number from 0; -1 is the last";

    public static CliCommand Define(CliCommand command, bool labelTakesSeveral)
    {
        Argument<string> file = Cli.File();
        var label = new Option<string[]>("--label")
        {
            Description =
                $"What to predict: {Column}. Several numbers are predicted together. Or a .npy file of labels.",
            Required = true,
            AllowMultipleArgumentsPerToken = labelTakesSeveral,
        };
        var task = new Option<string?>("--task")
        {
            Description = $"Whose row it is, if each should get a model of its own: {Column}.",
        };
        Option<string[]> ignore = Cli.Several("--ignore", "Columns that are not features.");
        Option<string[]> keep = Cli.Several(
            "--keep",
            "Columns that are features, though they look like row numbers or ids."
        );
        var kind = new Option<string?>("--labels-are")
        {
            Description = "By default, text and a few whole numbers are classes.",
        }.AcceptOnlyFromAmong("classes", "numbers");
        var grid = new Option<string?>("--grid")
        {
            Description =
                "The features are pixels, row by row, as in 28x28; or samples along a line, as in 100; or none.",
        };
        var points = new Option<string?>("--points")
        {
            Description = "A CSV or NPY file with the coordinates of each feature.",
        };
        var triangles = new Option<string?>("--triangles")
        {
            Description = "A file of triangles, which makes the points a mesh.",
        };
        var channels = new Option<int>("--channels")
        {
            Description = "The adjacent features of each place, such as 3 colours.",
            DefaultValueFactory = _ => 1,
        };
        Option<string[]> unplaced = Cli.Several("--unplaced", "Numeric features that are no part of the geometry.");
        var model = new Option<string?>("--model")
        {
            Description = "One sparse model, in place of the blend that predicts best.",
        }.AcceptOnlyFromAmong([.. Pipeline.Models.Keys]);
        var folds = new Option<int>("--folds")
        {
            Description = "Of the cross-validation; 0 for none.",
            DefaultValueFactory = _ => 5,
        };
        Option<string> output = Cli.Output();
        command.Add(file);
        Array.ForEach<Option>(
            [label, task, ignore, keep, kind, grid, points, triangles, channels, unplaced, model, folds, output],
            command.Add
        );
        var reading = new TableFlags(command);
        command.SetAction(parsed =>
            Terminal.Explained(() =>
            {
                var choice = new ColumnChoice(parsed.GetValue(file)!, parsed.GetValue(label)!)
                {
                    Task = parsed.GetValue(task),
                    Ignored = parsed.GetValue(ignore) ?? [],
                    Kept = parsed.GetValue(keep) ?? [],
                    Unplaced = parsed.GetValue(unplaced) ?? [],
                    LabelsAreClasses = parsed.GetValue(kind) is { } said ? said == "classes" : null,
                    Options = reading.Read(parsed, new()),
                };
                int count = parsed.GetValue(folds) is var given and (0 or > 1)
                    ? given
                    : throw new ArgumentException("Give --folds 0, or 2 or more.");
                var data = new UserData(choice);
                Console.WriteLine(Terminal.Plain(data.Description));
                FeaturePlaces? places = FeaturePlaces.Read(
                    data,
                    parsed.GetValue(grid),
                    parsed.GetValue(points),
                    parsed.GetValue(triangles),
                    parsed.GetValue(channels)
                );
                Console.WriteLine(
                    places?.Description ?? "If the features sit somewhere, --grid or --points may lower the error."
                );
                Run(
                    new(data, places, parsed.GetValue(model)),
                    places,
                    choice.Options,
                    count,
                    new(parsed.GetValue(output)!)
                );
            })
        );
        return command;
    }

    private static void Run(
        Pipeline pipeline,
        FeaturePlaces? places,
        TableOptions options,
        int folds,
        OutputFolder output
    )
    {
        UserData data = pipeline.Data;
        ITransformer fitted = ProgressBar.Show("Fitting", progress =>
            pipeline.Fit(Contexts.Create(seed: 0), data.Rows, progress)
        );
        var notes = new ModelNotes(
            data.Labels.Names,
            data.Task?.Name,
            data.Table.Width,
            [.. data.Inputs.Select(input => input.Columns)],
            options.MissingMarks,
            Spreads(pipeline.Featurized(data.Rows))
        );
        var model = new SavedModel(fitted, pipeline.Inputs([]).Schema, notes);
        MultiTaskModelParameters parameters = model.Parameters;
        Console.WriteLine($"\n{Terminal.Plain(parameters.Explain())}");
        if (!parameters.Summary.Converged)
        {
            Console.Error.WriteLine(
                "Warning: the fit did not converge, so its weights may be rough. Try another --model."
            );
        }

        // The model is safe on disk before the longer work of judging it.
        output.Save("model.zip", model.Save);
        output.Save("weights.csv", path => File.WriteAllLines(path, WeightLines(model)));
        output.Save("weights.png", path => WeightsFigure.Save(path, parameters, notes, places));
        if (parameters.Candidates.Count > 0)
        {
            output.Save("errors.png", path => ErrorsFigure.Save(path, parameters));
        }

        if (folds > 0)
        {
            Compare(
                new(pipeline, folds),
                data.Labels,
                $"{parameters.Kind}{(parameters.Penalties.Blend is null ? "" : " blend")}"
            );
        }
    }

    private static void Compare(CrossValidation validation, Labels labels, string ours)
    {
        try
        {
            string Format(double error) => labels.Classes is null ? $"{error:G4}" : $"{100 * error:F1}%";
            Terminal.PrintTable(
                validation.Title,
                ["Label", ours, labels.Classes is null ? "Sdca" : "SdcaMaximumEntropy", "No features"],
                validation.Run().Zip(labels.Names, (errors, name) => errors.Select(Format).Prepend(name))
            );
        }
        catch (AggregateException failure)
            when (failure.InnerException is ArgumentException or InvalidOperationException)
        {
            Console.Error.WriteLine(
                $"The model is saved, but a fold has too little to cross-validate it. {failure.InnerException.Message}"
            );
        }
    }

    /// <summary>A line for each feature, and a column for each task and output.</summary>
    private static IEnumerable<string> WeightLines(SavedModel model)
    {
        NamedWeights[] all = model.Weights;
        return model
            .Parameters.FeatureNames.Select(
                (name, feature) => CsvLine.Of([name, .. all.Select(column => column.Weights[feature])])
            )
            .Prepend(CsvLine.Of(["feature", .. all.Select(column => column.Title)]))
            .Append(CsvLine.Of(["(bias)", .. all.Select(column => column.Bias)]));
    }

    /// <summary>Each feature's standard deviation, from its distances to the first row.</summary>
    private static double[] Spreads(IDataView featurized)
    {
        IEnumerable<float[]> rows = featurized.GetColumn<float[]>(Pipeline.Features);
        float[] first = rows.First();
        double[] sums = new double[first.Length];
        double[] squares = new double[first.Length];
        int count = 0;
        foreach (float[] row in rows)
        {
            count++;
            for (int feature = 0; feature < row.Length; feature++)
            {
                double distance = (double)row[feature] - first[feature];
                sums[feature] += distance;
                squares[feature] += distance * distance;
            }
        }

        return [.. squares.Zip(sums, (square, sum) => Math.Sqrt(Math.Max(0, square - (sum * sum / count)) / count))];
    }
}
