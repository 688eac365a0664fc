using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.CrossValidation;

/// <summary>The rows of some datasets end to end, each in the order of <see cref="Dataset.Score"/>.</summary>
internal sealed class ScoredRows
{
    public ScoredRows(Dataset[] parts)
    {
        Parts = parts.Length;
        Outputs = parts[0].Outputs;
        Tasks = parts[0].Tasks.Length;
        var rows = new List<Entry>();
        var labels = new List<float>();
        for (int part = 0; part < parts.Length; part++)
        {
            for (int task = 0; task < Tasks; task++)
            {
                TaskRows ofTask = parts[part].Tasks[task];
                for (int index = 0; index < ofTask.Rows.Length; index++)
                {
                    rows.Add(new(ofTask.Rows[index], task, part, parts[part].Weights[ofTask.Rows[index]]));
                    labels.AddRange(ofTask.Labels.Select(ofOutput => ofOutput[index]));
                }
            }
        }

        Rows = [.. rows];
        Labels = [.. labels];
    }

    public int Parts { get; }

    public int Outputs { get; }

    public int Tasks { get; }

    public Entry[] Rows { get; }

    /// <summary>Each row's in turn, or NaN where one is missing.</summary>
    public float[] Labels { get; }

    /// <param name="Row">Its index in its dataset.</param>
    /// <param name="Task">Its task.</param>
    /// <param name="Part">The index of its dataset.</param>
    /// <param name="Weight">Its example weight.</param>
    public readonly record struct Entry(int Row, int Task, int Part, double Weight);
}
