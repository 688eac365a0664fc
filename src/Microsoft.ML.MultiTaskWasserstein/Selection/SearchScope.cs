using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// What a search may try beyond the model's own paths, given the user's settings and the size of the data.
/// </summary>
internal sealed class SearchScope
{
    public SearchScope(
        ModelSpecification model,
        SearchRequest request,
        Dataset data,
        bool isTall,
        bool backgroundIsAffordable
    )
    {
        (ModelFamily family, MultiTaskPenalties given) = (model.Family, request.Given);
        AllOpen = given.Named().All(penalty => penalty.Name == nameof(given.L2Regularization));
        LabelScales =
            AllOpen && model.Labels == LabelKind.Number
                ? LabelScaling.Choose(data, model.Rows.FitIntercept, data.Outputs > 1)
                : null;

        bool allowsBackground = family.AcceptsAnyLoss && !model.Rows.NonNegative;
        HasBackground = request.FitBackground
            ?? (AllOpen && family.TriesBackground && allowsBackground && backgroundIsAffordable);

        // With more features than rows, least squares can fit any classes. With fewer, it may hide a middle or a rare
        // one.
        TriesLogLoss =
            AllOpen && given.Loss is null && model.Labels == LabelKind.Class && family.AcceptsAnyLoss && isTall;
        double scores = data.Outputs * data.Tasks.Sum(task => (double)task.Rows.Length);
        LogLossIsCheap =
            scores * (Math.Pow(data.FeatureCount, 2) + SearchBudget.LogLossScore)
            < SearchBudget.CheapLogLossStep;
        ComparesByLogLoss =
            model.LossOf(given).GivesLogits
            || TriesLogLoss
            || (HasBackground && model.Labels != LabelKind.Number);
    }

    /// <summary>Whether the user has set none of the penalties that a search chooses.</summary>
    public bool AllOpen { get; }

    public double[]? LabelScales { get; }

    public bool HasBackground { get; }

    /// <summary>Whether a path under the squared loss may be followed by one under the multinomial.</summary>
    public bool TriesLogLoss { get; }

    public bool LogLossIsCheap { get; }

    public bool ComparesByLogLoss { get; }
}
