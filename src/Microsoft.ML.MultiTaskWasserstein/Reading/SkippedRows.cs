using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Reading;

/// <summary>Counts the rows that cannot be used, by their cause, and says what was lost with them.</summary>
internal sealed class SkippedRows(ColumnRoles roles)
{
    private const int MostNamed = 3;

    // The slot is that of a feature, or −1 for a column as a whole.
    private readonly Dictionary<(string Column, int Slot), long> _causes = [];
    private readonly HashSet<int> _classes = [];

    public long Count { get; private set; }

    /// <summary>
    /// Counts a row if it has a NaN or infinite value, no label or no task, and tells whether it has.
    /// </summary>
    public bool Skips(FeatureRow features, float[] labels, float weight, int task)
    {
        bool hasLabel = Array.Exists(labels, float.IsFinite);
        if (hasLabel && float.IsFinite(weight) && task >= 0 && VectorMath.AllFinite(features.Values))
        {
            return false;
        }

        void Blame(bool isCause, string? column, int slot = -1)
        {
            if (isCause)
            {
                _causes[(column!, slot)] = _causes.GetValueOrDefault((column!, slot)) + 1;
            }
        }

        Count++;
        Blame(!hasLabel, roles.Label);
        Blame(!float.IsFinite(weight), roles.Weight);
        Blame(task < 0, roles.Task);
        for (int at = 0; at < features.Values.Length; at++)
        {
            Blame(!float.IsFinite(features.Values[at]), roles.Features, features.FeatureAt(at));
        }

        if (hasLabel && roles.Labels != LabelKind.Number)
        {
            _classes.Add((int)labels[0]);
        }

        return true;
    }

    /// <param name="schema">Names the slots and the classes.</param>
    /// <param name="kept">How many rows were used.</param>
    /// <param name="keptClasses">Their classes.</param>
    public string Describe(DataViewSchema schema, int kept, IEnumerable<int> keptClasses)
    {
        static string Listed(string[] items) =>
            string.Join(", ", items.Take(MostNamed))
            + (items.Length > MostNamed ? Invariant($" and {items.Length - MostNamed} more") : "");

        Lazy<string[]> slots = new(() => ColumnNames.OfOutputs(schema[roles.Features]));
        string Cause((string Column, int Slot) cause, long count) =>
            cause.Slot < 0
                ? Invariant($"column '{cause.Column}' ({count} rows)")
                : Invariant($"slot '{slots.Value[cause.Slot]}' of column '{cause.Column}' ({count} rows)");

        string[] names =
            roles.Labels == LabelKind.Class ? ColumnNames.OfOutputs(schema[roles.Label]) : ["False", "True"];
        string[] causes = [.. _causes.OrderBy(pair => -pair.Value).Select(pair => Cause(pair.Key, pair.Value))];
        string[] lost = [.. _classes.Except(keptClasses).Order().Select(label => $"'{names[label]}'")];
        return Invariant($"Skipped {Count} of {Count + kept} rows for a NaN or infinite value, or a missing label or ")
            + $"task, in {Listed(causes)}."
            + (lost.Length > 0 ? $" No row is left of class {Listed(lost)}." : "")
            + " Mend them, for example with ReplaceMissingValues.";
    }
}
