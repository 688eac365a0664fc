using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// The last two optima of a <see cref="CoordinateSolver"/>. The last spares a warm start its first pass over the
/// design. The line through both leads close to the next optimum, since a path is nearly straight while its support
/// stays.
/// </summary>
internal sealed class PathMemory : IDisposable
{
    /// <summary>The line is followed at most this many times as far as the last step went.</summary>
    private const double LongestStep = 2;

    private readonly Slot<Optimum> _last = new();
    private readonly Slot<Optimum> _earlier = new();

    /// <param name="solution">A new solution.</param>
    /// <param name="parts">Its parts.</param>
    /// <param name="scores">Its Xθ.</param>
    /// <param name="correlations">
    /// Its Xᵀν over the loss's curvature bounds, in which form they also serve a rescaled loss. They may be estimates
    /// where a feature is far from mattering.
    /// </param>
    public void Add(Solution solution, PenalizedPart[] parts, Tensor scores, Tensor correlations)
    {
        if (_last.Value is not null)
        {
            _earlier.Set(_last.Release());
        }

        _last.Set(new(solution, parts, scores, correlations));
    }

    public bool EndsWith(Solution solution) => ReferenceEquals(solution.Weights, _last.Value?.Solution.Weights);

    /// <summary>
    /// Moves parts that stand at the last optimum along the line, if that lowers the next objective. Returns their
    /// scores, and an estimate of their correlations that is good for choosing a working set but not for a gap.
    /// </summary>
    public (Tensor Scores, Tensor Correlations) Advance(
        LossTerm loss,
        NormTerm penalty,
        CompositeObjective objective,
        PenalizedPart[] parts
    )
    {
        (Optimum last, Tensor bounds) = (_last.Value!, objective.Loss.CurvatureBounds);
        if (
            _earlier.Value is { } earlier
            && earlier.Parts.Length == parts.Length
            && last.Parts.Length == parts.Length
            && StepsAhead(earlier.Solution, last.Solution, loss, penalty) is > 0 and <= LongestStep and var steps
        )
        {
            Tensor Ahead(Tensor present, Tensor before) =>
                (present - before).MultiplyInPlace(steps).AddInPlace(present);
            PenalizedPart[] ahead =
            [
                .. parts.Select(
                    (part, index) =>
                        part with
                        {
                            Weights = part.Penalty.StopAtKinks(part.Weights, Ahead(part.Weights, earlier.Parts[index])),
                        }
                ),
            ];
            Tensor scores = CompositeObjective.Scores(ahead);
            if (objective.Values(ahead, scores).Total() < objective.Values(parts, last.Scores).Total())
            {
                ahead.CopyTo(parts, 0);
                return (scores, Ahead(last.Correlations, earlier.Correlations).mul_(bounds));
            }
        }

        return (last.Scores.clone(), last.Correlations * bounds);
    }

    public void Dispose()
    {
        _last.Dispose();
        _earlier.Dispose();
    }

    /// <summary>
    /// The step from the last solution to a penalty, over the step before it; NaN if more than the strengths differ.
    /// </summary>
    private static double StepsAhead(Solution earlier, Solution last, LossTerm loss, NormTerm next)
    {
        double PositionOf(Solution solution) =>
            solution.Loss == loss && solution.Penalty is NormTerm term && next.IsOnPathOf(term)
                ? term.PathPosition
                : double.NaN;
        return (next.PathPosition - PositionOf(last)) / (PositionOf(last) - PositionOf(earlier));
    }

    private sealed class Optimum : TensorOwner
    {
        public Optimum(Solution solution, PenalizedPart[] parts, Tensor scores, Tensor correlations) =>
            (Solution, Parts, Scores, Correlations) = (
                solution,
                [.. parts.Select(part => Keep(part.Weights))],
                Keep(scores),
                Keep(correlations)
            );

        public Solution Solution { get; }

        public Tensor[] Parts { get; }

        public Tensor Scores { get; }

        public Tensor Correlations { get; }
    }
}
