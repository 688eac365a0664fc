using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// Which rows measure the size of a blurred view. That size is only the unit of λ, so on large data a sample will do.
/// A blend's text gives λ in that unit, so this rule and its numbers belong to the saved format, and must never change.
/// </summary>
internal static class ViewSample
{
    /// <summary>Every so many rows are taken: all if their kernel is cheap, and otherwise about 2²² values.</summary>
    public static int Stride(Dataset data)
    {
        int[] all = data.RowsByTask();
        (double rows, double features) = (all.Length, data.FeatureCount);
        double entries = Math.Min(rows * features, 6 * all.Sum(row => (double)data.Features[row].Values.Length));
        double pass =
            1e7
            + (2 * entries * Math.Max(16, 2 * data.Outputs))
            + (300 * ((rows * data.Outputs) + (features * data.Responses)));
        double kernel = rows * rows * ((15 * Math.Sqrt(data.HasMissingLabels() ? data.Outputs : 1) * rows) + features);
        return kernel < 100 * pass && 8 * rows * features < Math.Max(1 << 26, 16 * entries)
            ? 1
            : (int)Math.Clamp(rows * features / (1 << 22), 1, Math.Max(1, all.Length / 8));
    }
}
