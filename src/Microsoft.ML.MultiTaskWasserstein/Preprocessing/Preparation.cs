using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Preprocessing;

/// <summary>How rows are turned into a problem.</summary>
/// <param name="FitIntercept">Whether features and labels are centred.</param>
/// <param name="Standardize">Whether features are scaled to equal size within each task.</param>
/// <param name="NonNegative">Whether the weights must not be negative.</param>
internal sealed record Preparation(bool FitIntercept, bool Standardize, bool NonNegative)
{
    /// <summary>Whether the problem keeps its <see cref="Examples"/>, which rules out compressing the rows.</summary>
    public bool KeepsRows { get; init; }

    /// <summary>
    /// Whether all responses are centred on one mean, so that the differences between their means are kept. The design
    /// is then dense.
    /// </summary>
    public bool SharesCenter { get; init; }

    /// <summary>A divisor for each response's labels, or null for 1.</summary>
    public ValueList? LabelScales { get; init; }
}
