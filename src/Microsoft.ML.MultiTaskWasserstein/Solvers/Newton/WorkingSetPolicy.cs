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

    /// <summary>A target is heavy if the log of its mass is within this of the largest.</summary>
    private const double HeavyDepth = 8;

    private const int SpareTargets = 24;

    private double _targetsPerHeavy = 2;
    private int _lastSteps;

    /// <summary>The targets to keep for each sign, or null to work on all features.</summary>
    /// <param name="start">The last optimum.</param>
    /// <param name="continuation">The way on from there.</param>
    public int? Size(DualPoint start, Continuation continuation)
    {
        // The work of a step in one task, counted in entries of the design.
        double column = problem.Design.EntriesInColumn();
        double fullWork = problem.Features * (column + WorkCosts.Newton.FeatureInDesignEntries);
        if (
            _lastSteps < WorkCosts.Newton.WorkingSetInSteps
            || problem.Tasks * fullWork < WorkCosts.Newton.SmallStepEntries
            || !(continuation.RelativeMove(start) <= LongestMove)
        )
        {
            return null;
        }

        using var scope = NewDisposeScope();
        int heavy = start.LogBarycenters.IsAbove(start.LogLargestMass - HeavyDepth).MaxCountPerRow();
        double targets = _targetsPerHeavy * (heavy + SpareTargets);
        double sources = problem.Signs * targets;
        return sources < problem.Features / 3 && sources * (column + sources) < fullWork / 2 ? (int)targets : null;
    }

    /// <summary>Notes the steps that a fit took, as the best guess at the next one's.</summary>
    public void Record(int steps) => _lastSteps = steps;

    /// <summary>
    /// Notes that a set fell short. Sets grow by a factor each time, so only a few tries are ever wasted.
    /// </summary>
    public void RecordMiss() => _targetsPerHeavy *= 1.5;
}
