using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Common;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Datasets;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Data;

/// <summary>Reads a data view of any shape into memory, skipping and counting the rows that cannot be used.</summary>
internal sealed class TrainingDataReader
{
    private const string HashedKeyColumn = "MultiTask.SamplingKey";
    private const int RowsBetweenSizeChecks = 256;

    private readonly ColumnRoles _roles;
    private readonly DataShape _shape;
    private readonly List<FeatureRow> _features = [];
    private readonly List<double> _weights = [];
    private readonly List<int> _groups = [];
    private readonly List<float> _labels = [];
    private readonly List<uint> _samplingKeys = [];
    private long _skipped;

    private TrainingDataReader(ColumnRoles roles, DataShape shape) => (_roles, _shape) = (roles, shape);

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
            reader._shape == DataShape.Long ? TaskIndex.Fit(new MLContext(0), data, roles.Task!) : null;
        data = index?.Transform(data) ?? data;
        if (roles.SamplingKey is { } key)
        {
            data = new MLContext(0)
                .Transforms.Conversion.Hash(HashedKeyColumn, key, numberOfBits: 30)
                .Fit(data)
                .Transform(data);
        }

        string[] names = reader.ReadNames(data.Schema, features);
        reader.ReadRows(data, features, cancellation);
        string counted =
            Invariant(
                $"{reader._skipped} of {reader._skipped + reader._features.Count} rows for a NaN or infinite value, "
            ) + "or a missing label or task";
        if (reader._features.Count == 0)
        {
            throw new ArgumentException(
                "The data has no usable rows. "
                    + (
                        reader._skipped > 0
                            ? $"Skipped {counted}. Mend them, for example with ReplaceMissingValues."
                            : "Give at least one row whose example weight is above 0."
                    ),
                nameof(data)
            );
        }

        if (reader._skipped > 0)
        {
            warn($"Skipped {counted}.");
        }

        TaskRows[] tasks = reader.SplitTasks(names.Length);
        int[] trained = reader.FindTrainedTasks(tasks, names);
        var rows = new Dataset(
            features,
            [.. reader._features],
            [.. reader._weights],
            Array.ConvertAll(trained, task => tasks[task])
        );
        return new(
            reader._shape,
            rows,
            names,
            trained,
            reader.Strata(),
            index,
            roles.SamplingKey is null ? null : [.. reader._samplingKeys]
        );
    }

    private string[] ReadNames(DataViewSchema schema, int features)
    {
        DataViewSchema.Column column = schema[_shape == DataShape.Long ? TaskIndex.Column : _roles.Label];
        double tasks = column.Type switch
        {
            KeyDataViewType key => key.Count,
            VectorDataViewType vector => vector.Size,
            _ => 1,
        };
        if (tasks > Limits.Tasks || features > Limits.Features || tasks * features > Limits.Weights)
        {
            throw new ArgumentException(
                Invariant($"Column '{_roles.Task ?? _roles.Label}' gives {tasks} tasks of {features} features, ")
                    + Invariant($"whose weights would need {Limits.Gigabytes(8 * tasks * features)}. ")
                    + Invariant($"The limits are {Limits.Tasks} tasks, ")
                    + Invariant(
                        $"{Limits.Features} features and {Limits.Weights} weights. Use fewer tasks or features."
                    )
            );
        }

        return ColumnNames.OfTasks(_shape, schema, _roles.Label);
    }

    private void ReadRows(IDataView data, int featureCount, CancellationToken cancellation)
    {
        string? groupName = _shape switch
        {
            DataShape.Long => TaskIndex.Column,
            DataShape.Classes => _roles.Label,
            _ => null,
        };
        using DataViewRowCursor cursor = data.GetRowCursor(
            new[]
            {
                _roles.Features,
                _roles.Label,
                _roles.Weight,
                groupName,
                _roles.SamplingKey is null ? null : HashedKeyColumn,
            }
                .OfType<string>()
                .Select(name => data.Schema[name])
        );
        Func<FeatureRow> readFeatures = RowValues.Features(cursor, _roles.Features);
        Func<float[]> readLabels = _shape == DataShape.Classes ? () => [0] : RowValues.Floats(cursor, _roles.Label);
        Func<float[]> readWeight = _roles.Weight is null ? () => [1] : RowValues.Floats(cursor, _roles.Weight);
        Func<int> readGroup = groupName is null ? () => 0 : RowValues.KeyIndex(cursor, groupName);
        Func<int> readKey = _roles.SamplingKey is null ? () => -1 : RowValues.KeyIndex(cursor, HashedKeyColumn);
        long bytes = 0;
        while (cursor.MoveNext())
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
            int group = readGroup();
            if (
                !float.IsFinite(weight)
                || group < 0
                || !VectorMath.AllFinite(features.Values)
                || !Array.Exists(labels, float.IsFinite)
            )
            {
                _skipped++;
            }
            else if (weight > 0)
            {
                _features.Add(features);
                _weights.Add(weight);
                _groups.Add(group);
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

    private int[] Strata() =>
        [
            .. _roles.Labels == LabelKind.Boolean
                ? _groups.Zip(_labels, (task, label) => (2 * task) + (int)label)
                : _groups,
        ];

    private TaskRows[] SplitTasks(int count)
    {
        int[] all = [.. Enumerable.Range(0, _features.Count)];
        ILookup<int, int> byGroup = all.ToLookup(row => _groups[row]);
        Limits.CheckBytes(
            _shape == DataShape.Long ? 0 : 12.0 * count * all.Length,
            Invariant($"The labels of {count} tasks on {all.Length} rows"),
            "Use fewer tasks or rows."
        );
        TaskRows Split(int task)
        {
            switch (_shape)
            {
                case DataShape.Classes:
                    return byGroup.Contains(task)
                        ? new(all, Array.ConvertAll(all, row => _groups[row] == task ? 1f : 0f))
                        : new([], []);
                case DataShape.Wide:
                    int[] labelled = Array.FindAll(all, row => float.IsFinite(_labels[(row * count) + task]));
                    return new(
                        labelled.Length == all.Length ? all : labelled,
                        Array.ConvertAll(labelled, row => _labels[(row * count) + task])
                    );
                default:
                    return new([.. byGroup[task]], [.. byGroup[task].Select(row => _labels[row])]);
            }
        }

        return [.. Enumerable.Range(0, count).Select(Split)];
    }

    /// <summary>A class may have no rows, as happens in a fold. A regression task may not.</summary>
    private int[] FindTrainedTasks(TaskRows[] tasks, string[] names)
    {
        int[] trained = [.. Enumerable.Range(0, tasks.Length).Where(task => tasks[task].Rows.Length > 0)];
        if (_shape == DataShape.Classes && trained.Length < 2)
        {
            throw new ArgumentException(
                $"The label column '{_roles.Label}' has usable rows of a single class, '{names[trained[0]]}'. "
                    + "Give rows of at least two classes."
            );
        }

        if (_roles.Labels == LabelKind.Boolean && _labels.TrueForAll(label => label == _labels[0]))
        {
            throw new ArgumentException(
                $"The label column '{_roles.Label}' has usable rows of a single class, '{_labels[0] > 0}'. "
                    + "Give rows of both."
            );
        }

        if (_shape != DataShape.Classes && trained.Length < tasks.Length)
        {
            throw new ArgumentException(
                $"Task '{names[Array.FindIndex(tasks, task => task.Rows.Length == 0)]}' "
                    + $"of column '{_roles.Task ?? _roles.Label}' has no usable row: "
                    + "each has a NaN or infinite value, or an example weight of 0. Mend its rows or remove the task."
            );
        }

        return trained;
    }
}
