using System.Globalization;
using System.Text.RegularExpressions;
using Microsoft.ML.Data;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>Fits the model of <c>mtw fit</c>, judges it, and saves all that came of it.</summary>
internal sealed partial class FitRun
{
    private readonly Pipeline _pipeline;
    private readonly FeaturePlaces? _places;

    /// <param name="pipeline">The data and the model.</param>
    /// <param name="places">For the pictures.</param>
    /// <param name="folds">Of the cross-validation, or 0.</param>
    /// <param name="test">A further file with labels, if there is one.</param>
    public FitRun(Pipeline pipeline, FeaturePlaces? places, int folds, Table? test)
    {
        (_pipeline, _places) = (pipeline, places);
        List<string> warnings = [];
        ITransformer fitted = ProgressBar.Show("Fitting", progress =>
            pipeline.Fit(Contexts.Create(seed: 0).OnWarning(warnings.Add), Data.Rows, options =>
                (options.Progress, options.HoldOutEveryRow) = (progress, true)
            )
        );
        var notes = new ModelNotes(
            Data.Labels.Names,
            Data.Task?.Name,
            Data.Table.Width,
            [.. Data.Inputs.Select(input => input.Columns)],
            Data.Table.Options.MissingMarks,
            Spreads()
        )
        {
            Fills = Data.Fills,
            SlotNames = Data.SlotNames,
        };
        Model = new(fitted, pipeline.Inputs([]).Schema, notes);
        Console.WriteLine($"\n{Terminal.Plain(Model.Parameters.Explain())}");
        warnings.ForEach(warning => Warn(InOwnTerms(warning)));

        // A fault in judging the model must not lose it.
        Outcome[] validated = [];
        Attempt("There are too few rows to cross-validate the model.", folds > 0, () =>
        {
            var validation = new CrossValidation(pipeline, folds, Name);
            validated = validation.HeldOut;
            return validation.Errors;
        });
        Attempt("The model was not tested.", test is not null, () => Test(test!));
        HeldOut =
        [
            .. validated.Concat(OfTheSearch()).DistinctBy(outcome => outcome.Row).OrderBy(outcome => outcome.Row),
        ];
    }

    public UserData Data => _pipeline.Data;

    public SavedModel Model { get; }

    /// <summary>By the cross-validation or, for a row that it did not hold out, by the search's own folds.</summary>
    public Outcome[] HeldOut { get; }

    public List<TextTable> Errors { get; } = [];

    private string Name => $"{Model.Parameters.Kind}{(Model.Parameters.Penalties.Blend is null ? "" : " blend")}";

    public void Save(OutputFolder folder)
    {
        MultiTaskModelParameters parameters = Model.Parameters;
        byte[] picture = [];
        folder.SaveTogether([
            ("model.zip", Model.Save),
            ("weights.csv", path => File.WriteAllLines(path, WeightLines())),
            ("weights.png", path =>
            {
                WeightsFigure.Save(path, parameters, Model.Notes, _places);
                picture = File.ReadAllBytes(path);
            }),
            ("errors.png", parameters.Candidates.Count > 0 ? path => ErrorsFigure.Save(path, parameters) : null),
            ("held-out.csv", path => File.WriteAllLines(path, HeldOutLines())),
            ("report.html", path => File.WriteAllText(path, new Report(this).ToHtml(picture))),
        ]);
    }

    [GeneratedRegex(@"these rows, counted from 0,( are wildly off [^:]*: )([\d, ]*\d)")]
    private static partial Regex WildRows();

    private void Warn(string warning)
    {
        Data.Table.Warnings.Add(warning);
        Terminal.Warn(warning);
    }

    /// <summary>The library counts the rows that it was given, and knows the label by the pipeline's name.</summary>
    private string InOwnTerms(string warning) =>
        WildRows()
            .Replace(warning, match =>
                $"these rows{match.Groups[1]}"
                + Data.Table.Locate([
                    .. match
                        .Groups[2]
                        .Value.Split(',')
                        .Select(row => Data.Rows[int.Parse(row, CultureInfo.InvariantCulture)]),
                ])
            )
            .Replace(
                "Raise MaximumNumberOfIterations or ConvergenceTolerance.",
                "Try another --model.",
                StringComparison.Ordinal
            );

    private void Attempt(string otherwise, bool isWanted, Func<TextTable> judge)
    {
        try
        {
            if (isWanted)
            {
                Errors.Add(judge());
                Errors[^1].Print();
            }
        }
        catch (Exception failure)
            when (failure.GetBaseException() is ArgumentException or InvalidOperationException or InvalidDataException)
        {
            Warn($"{otherwise} {failure.GetBaseException().Message}");
        }
    }

    private TextTable Test(Table table)
    {
        var file = new NewFile(Model, table, Terminal.Note);
        Labels labels = file.ReadLabels([]);
        file.NoteChanges("They get the mean of the tasks' models.");
        int[] rows = file.Gaps.UsableRows;
        Outcome[] outcomes = Outcome.Of(Model.Transformer, file.View(), rows, labels);
        return new(
            $"The {CrossValidation.Measure(labels)} on {rows.Length} of the {table.RowCount} rows of {table.Path}",
            ["Label", Name],
            [
                .. labels.Names.Select(
                    (name, target) => new[] { name, Outcome.Format(Outcome.ErrorOf(outcomes, labels, target), labels) }
                ),
            ]
        );
    }

    private IEnumerable<Outcome> OfTheSearch() =>
        (Model.Parameters.SupportsIntervals ? Model.Parameters.GetHeldOutPredictions() : [])
            .Zip(Data.Rows, (values, row) =>
                values is null ? null
                : Data.Labels.Classes is null ? new Outcome(row, [.. values], null)
                : new(row, [], Model.Classes.Zip(values).MaxBy(one => one.Second).First)
            )
            .OfType<Outcome>();

    private IEnumerable<string> HeldOutLines()
    {
        (Table table, Labels labels) = (Data.Table, Data.Labels);
        Dictionary<int, Outcome> outcomes = HeldOut.ToDictionary(outcome => outcome.Row);
        IEnumerable<object?> Cells(int row, Outcome? outcome) =>
            labels.Classes is { } classes
                ? [classes[row], outcome?.Class]
                : labels.Values![row].SelectMany((label, target) => new object?[] { label, outcome?.Numbers[target] });
        return
        [
            CsvLine.Of([
                "line",
                .. Data.Ids.Select(id => table.Names[id]),
                .. labels.Names.SelectMany(name => new[] { name, $"{name} predicted" }),
                "fold",
            ]),
            .. Data.Rows.Select(row =>
                CsvLine.Of([
                    table.LineOf(row),
                    .. Data.Ids.Select(id => table.Cell(row, id)),
                    .. Cells(row, outcomes.GetValueOrDefault(row)),
                    outcomes.GetValueOrDefault(row)?.Fold,
                ])
            ),
        ];
    }

    /// <summary>A line for each feature, and a column for each task and output.</summary>
    private IEnumerable<string> WeightLines()
    {
        NamedWeights[] all = Model.Weights;
        return Model
            .Parameters.FeatureNames.Select(
                (name, feature) => CsvLine.Of([name, .. all.Select(column => column.Weights[feature])])
            )
            .Prepend(CsvLine.Of(["feature", .. all.Select(column => column.Title)]))
            .Append(CsvLine.Of(["(bias)", .. all.Select(column => column.Bias)]));
    }

    /// <summary>Each feature's standard deviation, from its distances to the first row.</summary>
    private double[] Spreads()
    {
        IEnumerable<float[]> rows = _pipeline.Labelled(new(0), Data.Rows).GetColumn<float[]>(Pipeline.Features);
        float[] first = rows.First();
        (double[] sums, double[] squares, int count) = (
            new double[first.Length],
            new double[first.Length],
            Data.Rows.Length
        );
        foreach (float[] row in rows)
        {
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
