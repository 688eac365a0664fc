using Microsoft.ML.Data;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>What was predicted for one labelled row.</summary>
/// <param name="Row">In its table.</param>
/// <param name="Numbers">For each target; empty for classes.</param>
/// <param name="Class">Null for numbers.</param>
internal sealed record Outcome(int Row, float[] Numbers, string? Class)
{
    /// <summary>The fold that held it out, from 1; null if only the search's own folds did.</summary>
    public int? Fold { get; init; }

    /// <summary>Of a model on a view of some rows.</summary>
    public static Outcome[] Of(ITransformer model, IDataView inputs, int[] rows, Labels labels)
    {
        IDataView scored = model.Transform(inputs);
        return labels.Classes is null
            ? [.. SavedModel.ScoresOf(scored).Zip(rows, (scores, row) => new Outcome(row, scores, null))]
            : [.. scored.GetColumn<string>("PredictedLabel").Zip(rows, (name, row) => new Outcome(row, [], name))];
    }

    /// <summary>The root mean squared error of a target, or the share misclassified.</summary>
    public static double ErrorOf(IEnumerable<Outcome> outcomes, Labels labels, int target) =>
        outcomes
            .Select(outcome => Math.Pow(outcome.Miss(labels, target), 2))
            .Where(square => !double.IsNaN(square))
            .DefaultIfEmpty(double.NaN)
            .Average()
            is var mean
        && labels.Classes is null
            ? Math.Sqrt(mean)
            : mean;

    public static string Format(double error, Labels labels) =>
        double.IsNaN(error) ? ""
        : labels.Classes is null ? $"{error:G4}"
        : $"{100 * error:F1}%";

    /// <summary>The prediction less the label, which may be missing; for a class, 1 if it is wrong.</summary>
    public double Miss(Labels labels, int target) =>
        labels.Classes is { } classes
            ? (classes[Row] == Class ? 0 : 1)
            : (double)Numbers[target] - labels.Values![Row][target];
}
