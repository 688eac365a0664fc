using System.Buffers.Binary;
using System.Security.Cryptography;
using System.Text;
using Microsoft.ML.Data;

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
    private readonly (int[] Training, int[] HeldOut)[] _folds;
    private readonly int _count;

    public CrossValidation(Pipeline pipeline, int count)
    {
        _pipeline = pipeline;
        _data = pipeline.Data;

        // Each task and class is spread evenly over the folds, and copies of a row stay together unless there is little
        // else.
        int[] columns = [.. _data.Inputs.SelectMany(input => input.Columns)];
        UInt128 HashOf(int row) =>
            BinaryPrimitives.ReadUInt128LittleEndian(
                SHA256.HashData(
                    Encoding.UTF8.GetBytes(
                        string.Join('\n', columns.Select(column => _data.Table.Cell(row, column)).Append(LabelOf(row)))
                    )
                )
            );
        int[][] units = [.. _data.Rows.GroupBy(HashOf).Select(same => same.ToArray())];
        units = units.Length >= 4 * count ? units : [.. _data.Rows.Chunk(1)];
        units =
        [
            .. new Random(0)
                .Shuffled(units)
                .GroupBy(unit => (_data.TaskOf(unit[0]), _data.Labels.Classes?[unit[0]]))
                .OrderBy(same => same.Key.Item1, StringComparer.Ordinal)
                .SelectMany(same => same),
        ];
        _count = Math.Min(count, units.Length);
        int[] RowsWhere(Func<int, bool> inFold) =>
            [.. units.Where((_, index) => inFold(index % _count)).SelectMany(unit => unit).Order()];
        int scored = Math.Min(_count, (int)Math.Ceiling((double)EnoughRows * _count / _data.Rows.Length));
        _folds = Numbers.Make(scored, fold => (RowsWhere(ofRow => ofRow != fold), RowsWhere(ofRow => ofRow == fold)));
    }

    private int Targets => _data.Labels.Names.Length;

    public string Title =>
        $"Cross-validated {(_data.Labels.Classes is null ? "root mean squared error" : "share misclassified")}, on "
            + $"{_folds.Sum(fold => fold.HeldOut.Length)} rows in "
        + (_folds.Length < _count ? $"{_folds.Length} of " : "")
        + $"{_count} folds";

    /// <summary>For each label, the errors of ours, the stock trainer and no features.</summary>
    public double[][] Run()
    {
        double[][][] ours = ProgressBar.Map("Cross-validating", _folds, fold =>
            Losses(_pipeline.Fit(Contexts.Create(0), fold.Training), fold.HeldOut, 0)
        );
        var jobs = (from target in Enumerable.Range(0, Targets) from fold in _folds select (target, fold)).ToArray();
        double[][][] stock = ProgressBar.Map("The stock trainer", jobs, job =>
            Losses(_pipeline.FitStock(new(0), job.fold.Training, job.target), job.fold.HeldOut, job.target)
        );
        return Numbers.Make(Targets, target =>
            new[]
            {
                ours.SelectMany(fold => fold[target]),
                stock.Skip(target * _folds.Length).Take(_folds.Length).SelectMany(fold => fold[0]),
                _folds.SelectMany(fold => WithoutFeatures(fold.Training, fold.HeldOut, target)),
            }
                .Select(losses => losses.DefaultIfEmpty(double.NaN).Average())
                .Select(mean => _data.Labels.Classes is null ? Math.Sqrt(mean) : mean)
                .ToArray()
        );
    }

    private string LabelOf(int row) => _data.Labels.Classes?[row] ?? string.Join(' ', _data.Labels.Values![row]);

    /// <summary>
    /// For each target that a model scores, from a first one on, the loss of each row that has its label.
    /// </summary>
    private double[][] Losses(ITransformer model, int[] rows, int first)
    {
        IDataView scored = model.Transform(_pipeline.Inputs(rows));
        if (_data.Labels.Classes is { } classes)
        {
            return
            [
                [
                    .. scored
                        .GetColumn<string>("PredictedLabel")
                        .Zip(rows, (guess, row) => guess == classes[row] ? 0.0 : 1),
                ],
            ];
        }

        float[][] scores = SavedModel.ScoresOf(scored);
        return Numbers.Make(scores[0].Length, slot => Squares(rows, first + slot, index => scores[index][slot]));
    }

    /// <summary>Each task's mean label or commonest class, or that of all rows if the task has none.</summary>
    private double[] WithoutFeatures(int[] training, int[] heldOut, int target)
    {
        Func<int, T> ByTask<T>(int[] rows, Func<IEnumerable<int>, T> summarize)
        {
            T overall = summarize(rows);
            Dictionary<string, T> byTask = rows.GroupBy(_data.TaskOf)
                .ToDictionary(task => task.Key, task => summarize(task));
            return row => byTask.GetValueOrDefault(_data.TaskOf(row), overall);
        }

        if (_data.Labels.Classes is { } classes)
        {
            Func<int, string> commonest = ByTask(training, rows =>
                rows.GroupBy(row => classes[row]).MaxBy(same => same.Count())!.Key
            );
            return Array.ConvertAll(heldOut, row => commonest(row) == classes[row] ? 0.0 : 1);
        }

        float[][] values = _data.Labels.Values!;
        Func<int, double> mean = ByTask(Array.FindAll(training, row => !float.IsNaN(values[row][target])), rows =>
            rows.Average(row => (double)values[row][target])
        );
        return Squares(heldOut, target, index => mean(heldOut[index]));
    }

    private double[] Squares(int[] rows, int target, Func<int, double> scoreAt) =>
        [
            .. rows.Select((row, index) => (Label: _data.Labels.Values![row][target], Score: scoreAt(index)))
                .Where(pair => !float.IsNaN(pair.Label))
                .Select(pair => Math.Pow(pair.Score - pair.Label, 2)),
        ];
}
