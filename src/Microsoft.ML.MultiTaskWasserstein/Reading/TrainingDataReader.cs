using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Reading;

/// <summary>Reads a data view of any shape into memory, skipping and counting the rows that cannot be used.</summary>
internal sealed class TrainingDataReader
{
    private const string HashedKeyColumn = "MultiTask.SamplingKey";
    private const int RowsBetweenSizeChecks = 256;

    private readonly ColumnRoles _roles;
    private readonly DataShape _shape;
    private readonly List<FeatureRow> _features = [];
    private readonly List<double> _weights = [];
    private readonly List<int> _tasks = [];

    // Each row's labels in turn, or the index of its class.
    private readonly List<float> _labels = [];
    private readonly List<uint> _samplingKeys = [];
    private readonly List<int> _positions = [];
    private readonly SkippedRows _skipped;
    private int _viewLength;

    private TrainingDataReader(ColumnRoles roles, DataShape shape)
    {
        _roles = roles;
        _shape = shape;
        _skipped = new(roles);
    }

    public static TrainingData Read(
        IDataView data,
        ColumnRoles roles,
        Action<string> warn,
        CancellationToken cancellation
    )
    {
        var reader = new TrainingDataReader(roles, roles.Check(data.Schema));
        int features = ((VectorDataViewType)data.Schema[roles.Features].Type).Size;
        TrainingSize.CheckBeforeReading(data, data.Schema[roles.Features]);

        ITransformer? index =
            reader._shape.HasTasks ? TaskIndex.Fit(new MLContext(0), data, roles.Task!) : null;
        data = index?.Transform(data) ?? data;
        if (roles.SamplingKey is { } key)
        {
            data = new MLContext(0)
                .Transforms.Conversion.Hash(HashedKeyColumn, key, numberOfBits: 30)
                .Fit(data)
                .Transform(data);
        }

        reader.CheckCounts(data.Schema, features);
        string[] taskNames = index is null ? [] : ColumnNames.OfTasks(data.Schema);
        string[] outputNames = ColumnNames.OfOutputs(data.Schema[roles.Label]);
        reader.ReadRows(data, features, cancellation);
        int[]? classes = roles.Labels == LabelKind.Number ? null : [.. reader._labels.Select(label => (int)label)];
        string? skipped =
            reader._skipped.Count > 0
                ? reader._skipped.Describe(data.Schema, reader._features.Count, classes ?? [])
                : null;
        if (reader._features.Count == 0)
        {
            throw new ArgumentException(
                $"The data has no usable rows. {skipped ?? "Give at least one row whose example weight is above 0."}",
                nameof(data)
            );
        }

        if (skipped is not null)
        {
            warn(skipped);
        }

        int[] trained = reader.FindTrainedOutputs(outputNames, skipped);
        TaskRows[] tasks = reader.SplitTasks(Math.Max(1, taskNames.Length), trained, outputNames.Length);
        reader.CheckTasks(tasks, taskNames, outputNames, warn);
        return new(
            reader._shape,
            new(features, [.. reader._features], [.. reader._weights], tasks, reader._shape.HasTasks),
            taskNames,
            outputNames,
            trained,
            classes,
            index,
            roles.SamplingKey is null ? null : [.. reader._samplingKeys]
        )
        {
            Positions = [.. reader._positions],
            ViewLength = reader._viewLength,
        };
    }

    private void CheckCounts(DataViewSchema schema, int features)
    {
        static double CountOf(DataViewSchema.Column column) =>
            column.Type switch
            {
                KeyDataViewType key => key.Count,
                VectorDataViewType vector => vector.Size,
                _ => 1,
            };

        double outputs = CountOf(schema[_roles.Label]);
        double tasks = outputs * (_shape.HasTasks ? CountOf(schema[TaskIndex.Column]) : 1);
        if (tasks > Limits.Tasks || features > Limits.Features || tasks * features > Limits.Weights)
        {
            string times = _shape.HasTasks && outputs > 1 ? $" times the outputs of '{_roles.Label}'" : "";
            throw new ArgumentException(
                Invariant($"Column '{_roles.Task ?? _roles.Label}'{times} gives {tasks} tasks of {features} features, ")
                    + Invariant($"whose weights would need {Limits.Size(8 * tasks * features)}. ")
                    + Invariant($"The limits are {Limits.Tasks} tasks, {Limits.Features} features and ")
                    + Invariant($"{Limits.Weights} weights. Use fewer tasks or features.")
            );
        }

        if (_shape.HasTasks && outputs > Limits.OutputsOfATask)
        {
            throw new ArgumentException(
                Invariant($"The label column '{_roles.Label}' has {outputs} classes or slots, and the limit beside a ")
                    + Invariant($"task column is {Limits.OutputsOfATask}. Use fewer, or no task column.")
            );
        }
    }

    private void ReadRows(IDataView data, int featureCount, CancellationToken cancellation)
    {
        string? taskColumn = _shape.HasTasks ? TaskIndex.Column : null;
        using DataViewRowCursor cursor = data.GetRowCursor(
            new[]
            {
                _roles.Features,
                _roles.Label,
                _roles.Weight,
                taskColumn,
                _roles.SamplingKey is null ? null : HashedKeyColumn,
            }
                .OfType<string>()
                .Select(name => data.Schema[name])
        );
        Func<FeatureRow> readFeatures = RowValues.Features(cursor, _roles.Features);
        Func<float[]> readLabels = RowValues.Floats(cursor, _roles.Label);
        Func<float[]> readWeight = _roles.Weight is null ? () => [1] : RowValues.Floats(cursor, _roles.Weight);
        Func<int> readTask = taskColumn is null ? () => 0 : RowValues.KeyIndex(cursor, taskColumn);
        Func<int> readKey = _roles.SamplingKey is null ? () => -1 : RowValues.KeyIndex(cursor, HashedKeyColumn);
        long bytes = 0;
        for (; cursor.MoveNext(); _viewLength++)
        {
            cancellation.ThrowIfCancellationRequested();
            float weight = readWeight()[0];
            if (weight < 0 && float.IsFinite(weight))
            {
                throw new ArgumentException(
                    Invariant($"The example weight column '{_roles.Weight}' holds the negative weight ")
                        + Invariant($"{weight} in row {cursor.Position}, counted from 0. Give weights of 0 or more."),
                    nameof(data)
                );
            }

            FeatureRow features = readFeatures();
            float[] labels = readLabels();
            int task = readTask();
            if (!_skipped.Skips(features, labels, weight, task) && weight > 0)
            {
                _features.Add(features);
                _weights.Add(weight);
                _tasks.Add(task);
                _positions.Add(_viewLength);
                _samplingKeys.Add((uint)(readKey() + 1));
                _labels.AddRange(labels);
                bytes += features.Bytes;
                if (_features.Count % RowsBetweenSizeChecks == 0)
                {
                    TrainingSize.Check(bytes, _features.Count, featureCount);
                }
            }
        }
    }

    /// <summary>A class may have no rows, as happens in a fold. A target may not.</summary>
    private int[] FindTrainedOutputs(string[] names, string? skipped)
    {
        if (_roles.Labels != LabelKind.Number && _labels.TrueForAll(label => label == _labels[0]))
        {
            string only = _roles.Labels == LabelKind.Class ? names[(int)_labels[0]] : $"{_labels[0] > 0}";
            throw new ArgumentException(
                $"The label column '{_roles.Label}' has usable rows of a single class, '{only}'. "
                    + $"Give rows of at least two classes. {skipped}".TrimEnd()
            );
        }

        return _roles.Labels == LabelKind.Class
            ? [.. _labels.Distinct().Select(label => (int)label).Order()]
            : [.. Enumerable.Range(0, names.Length)];
    }

    private TaskRows[] SplitTasks(int count, int[] trained, int outputs)
    {
        Limits.CheckBytes(
            12.0 * trained.Length * _features.Count,
            Invariant($"The labels of {trained.Length} outputs on {_features.Count} rows"),
            "Use fewer outputs or rows."
        );
        float LabelOf(int row, int output) =>
            _roles.Labels == LabelKind.Class ? (_labels[row] == output ? 1 : 0)
            : _labels[(row * outputs) + output] is var label && float.IsFinite(label) ? label
            : float.NaN;

        ILookup<int, int> byTask = Enumerable.Range(0, _features.Count).ToLookup(row => _tasks[row]);
        TaskRows Split(int task)
        {
            int[] rows = [.. byTask[task]];
            return new(rows, Array.ConvertAll(trained, output => Array.ConvertAll(rows, row => LabelOf(row, output))));
        }

        return [.. Enumerable.Range(0, count).Select(Split)];
    }

    /// <summary>Every task and every output needs a row. One task may lack a target that others have.</summary>
    private void CheckTasks(TaskRows[] tasks, string[] taskNames, string[] outputNames, Action<string> warn)
    {
        static ArgumentException Unusable(string name, string column) =>
            new(
                $"Task '{name}' of column '{column}' has no usable row: "
                    + "each has a NaN or infinite value, or an example weight of 0. Mend its rows or remove the task."
            );

        if (Array.FindIndex(tasks, task => task.Rows.Length == 0) is int empty and >= 0)
        {
            throw Unusable(taskNames[empty], _roles.Task!);
        }

        (int Task, int Output)[] lacking =
        [
            .. from task in Enumerable.Range(0, tasks.Length)
            from output in Enumerable.Range(0, tasks[task].Labels.Length)
            where Array.TrueForAll(tasks[task].Labels[output], float.IsNaN)
            select (task, output),
        ];
        if (lacking.GroupBy(pair => pair.Output).FirstOrDefault(same => same.Count() == tasks.Length) is { } never)
        {
            throw Unusable(outputNames[never.Key], _roles.Label);
        }

        if (lacking is [var first, ..])
        {
            warn(
                $"Task '{taskNames[first.Task]}' has no label for '{outputNames[first.Output]}'"
                    + (lacking.Length > 1 ? Invariant($", nor do {lacking.Length - 1} more such pairs") : "")
                    + ". Their scores rest on the other tasks alone."
            );
        }
    }
}
