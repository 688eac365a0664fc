using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Models;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>Finds the few places at which barycenters have their mass, and how far from them the tasks lie.</summary>
/// <param name="costs">Where the features sit.</param>
/// <param name="weights">Each response's, in the barycenters' units, one group of tasks after another.</param>
/// <param name="outputs">Which output each group is, or null for a single group.</param>
internal sealed class BarycenterPeaks(ICosts costs, double[][] weights, int[]? outputs)
{
    private const int MostPeaks = 8;

    /// <summary>A peak must reach this fraction of the highest one.</summary>
    private const double LeastHeight = 0.2;

    /// <summary>Features within so many steps of a peak are its shoulder, and no peaks themselves.</summary>
    private const double ShoulderSteps = 3;

    /// <summary>A task has a peak where one of its weights reaches this much of the peak's height.</summary>
    private const double LeastWeight = 0.5;

    private int Groups => outputs?.Length ?? 1;

    /// <param name="barycenters">[sign, group, feature].</param>
    public ModelRecord.PeakRecord[] Of(double[] barycenters)
    {
        double shoulder = Math.Pow(ShoulderSteps, costs.DistancePower) * costs.StepCost();
        double highest = barycenters.Max();
        List<Peak> peaks = [];
        IEnumerable<int> highestFirst = Enumerable
            .Range(0, barycenters.Length)
            .Where(at => barycenters[at] > LeastHeight * highest)
            .OrderByDescending(at => barycenters[at]);
        foreach (int at in highestFirst.TakeWhile(_ => peaks.Count < MostPeaks))
        {
            (int barycenter, int feature) = Math.DivRem(at, costs.Count);
            if (!peaks.Exists(peak => peak.Barycenter == barycenter && peak.Costs[feature] <= shoulder))
            {
                peaks.Add(new(barycenter, feature, barycenters[at], costs.CostsTo(feature)));
            }
        }

        return [.. peaks.Select(peak => Describe(peak, peaks.FindAll(other => other.Barycenter == peak.Barycenter)))];
    }

    /// <summary>A task lies as far from a peak as its nearest large weight that is nearer to no other peak.</summary>
    private ModelRecord.PeakRecord Describe(Peak peak, List<Peak> ofBarycenter)
    {
        (int sign, int group) = Math.DivRem(peak.Barycenter, Groups);
        double height = sign == 0 ? peak.Height : -peak.Height;
        double CostOf(double[] task) =>
            Enumerable
                .Range(0, task.Length)
                .Where(at => task[at] / height >= LeastWeight)
                .Where(at => ofBarycenter.TrueForAll(other => other.Costs[at] >= peak.Costs[at]))
                .Select(at => peak.Costs[at])
                .DefaultIfEmpty(double.PositiveInfinity)
                .Min();

        double[][] tasks = weights.Chunk(weights.Length / Groups).ElementAt(group);
        double[] distances = [.. tasks.Select(CostOf).Where(double.IsFinite).Select(costs.DistanceAt)];
        return new(
            peak.Feature,
            outputs?[group],
            height,
            distances.Length,
            distances.DefaultIfEmpty().Average(),
            distances.DefaultIfEmpty().Max()
        );
    }

    private sealed record Peak(int Barycenter, int Feature, double Height, double[] Costs);
}
