using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// Weights under one penalty, with the columns that they multiply. The Dirty model has two such parts, the others one.
/// </summary>
/// <param name="SquaredNorms">Of the columns, [responses, features].</param>
/// <param name="Weights">[responses, features], updated in place.</param>
internal sealed record PenalizedPart(INormPenalty Penalty, IDesign Design, Tensor SquaredNorms, Tensor Weights)
{
    private const int SmallestWorkingSet = 16;

    /// <summary>
    /// Where this part's features are in the part it was cut from, [responses, features]; null if it is that part.
    /// </summary>
    public Tensor? Origin { get; private init; }

    /// <summary>Whether every feature that violates its optimality condition fits in this working set.</summary>
    public bool HoldsAllViolations { get; private init; } = true;

    /// <summary>The support, and the features that violate their optimality condition most.</summary>
    public PenalizedPart WorkingSet(Tensor gradients)
    {
        using Tensor support = Penalty.Support(Weights);
        using Tensor scores = Penalty.Violations(gradients).FillWhere(support, double.PositiveInfinity);
        int used = support.MaxCountPerRow();
        int wanted = scores.IsAbove(1.0).MaxCountPerRow();
        int size = Math.Min(2 * used, wanted + (used / 8)) + SmallestWorkingSet;
        if (size > 0.7 * Design.Features)
        {
            return this;
        }

        // In the features' own order, sweeps read the design from front to back.
        Tensor features = scores.topk(size, 1, sorted: false).indexes.sort(1).Values;
        Tensor origin = features.expand(Weights.size(0), -1);
        return new(
            Penalty.Select(features),
            Design.Select(features),
            SquaredNorms.gather(1, origin),
            Weights.gather(1, origin)
        )
        {
            Origin = origin,
            HoldsAllViolations = wanted <= size,
        };
    }

    /// <summary>Copies the weights into the part that this one was cut from, and returns that part's weights.</summary>
    public Tensor WriteBackTo(PenalizedPart whole) =>
        Origin is null ? whole.Weights : whole.Weights.scatter_(1, Origin, Weights);
}
