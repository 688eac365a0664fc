namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// The errors of our model, of a stock trainer and of using no features, on the same held-out rows. Each fold repeats
/// the whole search, so no choice has seen the rows that it is scored on.
/// </summary>
internal sealed class CrossValidation
{
    /// <summary>Further folds are not held out once so many rows have been.</summary>
    private const int EnoughRows = 2000;

    private readonly Pipeline _pipeline;
    private readonly UserData _data;

    /// <param name="pipeline">The data and the model.</param>
    /// <param name="count">The folds.</param>
    /// <param name="ours">What to call our model.</param>
    public CrossValidation(Pipeline pipeline, int count, string ours)
    {
        (_pipeline, _data) = (pipeline, pipeline.Data);
        Labels labels = _data.Labels;
        int[][] all = Splits.Folds(_data, count);
        int[][] folds =
            all.Length > 1 ? Enough(all) : throw new ArgumentException("All rows are of one group or time.");
        HeldOut = Ours("Cross-validating", folds);
        var jobs = (
            from target in Enumerable.Range(0, labels.Names.Length)
            from fold in folds
            select (target, fold)
        ).ToArray();
        Outcome[][] stock = ProgressBar.Map("The stock trainer", jobs, job =>
            Array.ConvertAll(Score(pipeline.FitStock(new(0), Others(job.fold), job.target), job.fold), outcome =>
                outcome with
                {
                    Numbers = [.. labels.Names.SelectMany(_ => outcome.Numbers)],
                }
            )
        );
        Outcome[] plain = [.. folds.SelectMany(fold => WithoutFeatures(Others(fold), fold))];
        int[][] tasks = _data.Task is null ? [] : Splits.FoldsOfTasks(_data, count);
        Outcome[][] ofNewTasks = tasks.Length > 1 ? [NewTasks(Enough(tasks))] : [];
        string kept =
            _data.TimeColumn is not null ? " of time"
            : _data.GroupColumn is not null ? " of whole groups"
            : "";
        Errors = new(
            $"Cross-validated {Measure(labels)}, on {HeldOut.Length} rows in "
                + (folds.Length < all.Length ? $"{folds.Length} of " : "")
                + $"{all.Length} folds{kept}",
            [
                "Label",
                ours,
                labels.Classes is null ? "Sdca" : "SdcaMaximumEntropy",
                "No features",
                .. ofNewTasks.Select(_ => "Ours, on a new task"),
            ],
            Numbers.Make<string[]>(labels.Names.Length, target =>
                [
                    labels.Names[target],
                    .. (
                        (Outcome[][])
                            [
                                HeldOut,
                                [.. stock.Skip(target * folds.Length).Take(folds.Length).SelectMany(fold => fold)],
                                plain,
                                .. ofNewTasks,
                            ]
                    ).Select(outcomes => Outcome.Format(Outcome.ErrorOf(outcomes, labels, target), labels)),
                ]
            )
        );
    }

    /// <summary>Our model's.</summary>
    public Outcome[] HeldOut { get; }

    public TextTable Errors { get; }

    public static string Measure(Labels labels) =>
        labels.Classes is null ? "root mean squared error" : "share misclassified";

    private int[][] Enough(int[][] folds) =>
        [.. folds.Take((int)Math.Ceiling((double)EnoughRows * folds.Length / _data.Rows.Length))];

    private int[] Others(int[] fold) => [.. _data.Rows.Except(fold)];

    private Outcome[] Score(ITransformer model, int[] rows) =>
        Outcome.Of(model, _pipeline.Inputs(rows), rows, _data.Labels);

    private Outcome[] Ours(string title, int[][] folds) =>
        [
            .. ProgressBar
                .Map(title, folds, fold => Score(_pipeline.Fit(Contexts.Create(0), Others(fold)), fold))
                .SelectMany((outcomes, fold) => outcomes.Select(outcome => outcome with { Fold = fold + 1 })),
        ];

    /// <summary>The other tasks may lack a target or a second class, and then there is no such error.</summary>
    private Outcome[] NewTasks(int[][] folds)
    {
        try
        {
            return Ours("Holding out tasks", folds);
        }
        catch (AggregateException failure) when (failure.InnerException is ArgumentException)
        {
            return [];
        }
    }

    /// <summary>Each task's mean labels or commonest class, or those of all rows if the task has none.</summary>
    private IEnumerable<Outcome> WithoutFeatures(int[] training, int[] heldOut)
    {
        (string[]? classes, float[][]? values) = (_data.Labels.Classes, _data.Labels.Values);
        Outcome Summarize(IEnumerable<int> rows, Outcome? otherwise) =>
            new(
                0,
                Numbers.Make(values?[0].Length ?? 0, target =>
                    rows.Select(row => values![row][target])
                        .Where(float.IsFinite)
                        .DefaultIfEmpty(otherwise?.Numbers[target] ?? 0)
                        .Average()
                ),
                classes is null ? null : rows.GroupBy(row => classes[row]).MaxBy(same => same.Count())!.Key
            );

        Outcome overall = Summarize(training, null);
        Dictionary<string, Outcome> byTask = training
            .GroupBy(_data.TaskOf)
            .ToDictionary(task => task.Key, task => Summarize(task, overall));
        return heldOut.Select(row => byTask.GetValueOrDefault(_data.TaskOf(row), overall) with { Row = row });
    }
}
