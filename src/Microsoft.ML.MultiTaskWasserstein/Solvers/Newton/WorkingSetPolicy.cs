using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// When a warm start is first tried on <see cref="WorkingFeatures"/>, and on how many. That pays where the weights are
/// sparse and the optimum is near, yet many steps away. After a long move the features that matter cannot be foreseen.
/// </summary>
internal sealed class WorkingSetPolicy(Problem problem)
{
    /// <summary>The largest <see cref="Continuation.RelativeMove"/> that counts as near.</summary>
    private const double LongestMove = 0.3;

    /// <summary>A destination is heavy if the log of its mass is within this of the largest.</summary>
    private const double HeavyDepth = 8;

    private const int SpareDestinations = 24;

    private double _destinationsPerHeavy = 2;
    private int _lastSteps;

    /// <summary>The destinations to keep for each sign, or null to work on all features.</summary>
    /// <param name="start">The last optimum.</param>
    /// <param name="continuation">The way on from there.</param>
    public int? Size(DualPoint start, Continuation continuation)
    {
        // The work of a step in one task, counted in entries of the design.
        double column = problem.Design.EntriesInColumn();
        double fullWork = problem.Features * (column + WorkCosts.Newton.FeatureInDesignEntries);
        if (
            _lastSteps < WorkCosts.Newton.WorkingSetInSteps
            || problem.Responses * fullWork < WorkCosts.Newton.SmallStepEntries
            || !(continuation.RelativeMove(start) <= LongestMove)
        )
        {
            return null;
        }

        using var scope = NewDisposeScope();
        int heavy = start.LogBarycenters.IsAbove(start.LogLargestMass - HeavyDepth).MaxCountPerRow();
        double destinations = _destinationsPerHeavy * (heavy + SpareDestinations);
        double origins = problem.Signs * destinations;
        return origins < problem.Features / 3 && origins * (column + origins) < fullWork / 2 ? (int)destinations : null;
    }

    /// <summary>Notes the steps that a fit took, as the best guess at the next one's.</summary>
    public void Record(int steps) => _lastSteps = steps;

    /// <summary>
    /// Notes that a set fell short. Sets grow by a factor each time, so only a few tries are ever wasted.
    /// </summary>
    public void RecordMiss() => _destinationsPerHeavy *= 1.5;
}
