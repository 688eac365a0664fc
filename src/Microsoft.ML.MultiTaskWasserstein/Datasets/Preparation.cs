using Microsoft.ML.MultiTaskWasserstein.Common;
using Microsoft.ML.MultiTaskWasserstein.Designs;

namespace Microsoft.ML.MultiTaskWasserstein.Datasets;

/// <summary>How rows are turned into a problem.</summary>
/// <param name="FitIntercept">Whether features and labels are centred.</param>
/// <param name="Standardize">Whether features are scaled to equal size within each task.</param>
/// <param name="NonNegative">Whether the weights must not be negative.</param>
internal sealed record Preparation(bool FitIntercept, bool Standardize, bool NonNegative)
{
    /// <summary>Whether the problem keeps its <see cref="Examples"/>, which rules out compressing the rows.</summary>
    public bool KeepsRows { get; init; }

    /// <summary>
    /// Whether all tasks are centred on one mean, so that the differences between their means are kept. The design is
    /// then dense.
    /// </summary>
    public bool SharesCenter { get; init; }

    /// <summary>A divisor for each task's labels, or null for 1.</summary>
    public ValueList? LabelScales { get; init; }
}
