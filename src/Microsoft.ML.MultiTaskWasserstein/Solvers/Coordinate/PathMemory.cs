using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The last two optima of a <see cref="CoordinateSolver"/>. The last spares a warm start its first pass over the design.
/// The line through both leads close to the next optimum, since a path is nearly straight while its support stays.
/// </summary>
internal sealed class PathMemory : IDisposable
{
    /// <summary>The line is followed at most this many times as far as the last step went.</summary>
    private const double LongestStep = 2;

    private readonly Slot<Optimum> _last = new();
    private readonly Slot<Optimum> _earlier = new();

    /// <param name="solution">A new solution.</param>
    /// <param name="parts">Its parts.</param>
    /// <param name="residuals">Its y − Xθ.</param>
    /// <param name="correlations">Its Xᵀ(y − Xθ), which may be estimates where a feature is far from mattering.</param>
    public void Add(Solution solution, PenalizedPart[] parts, Tensor residuals, Tensor correlations)
    {
        if (_last.Value is not null)
        {
            _earlier.Set(_last.Release());
        }

        _last.Set(new(solution, parts, residuals, correlations));
    }

    public bool EndsWith(Solution solution) => ReferenceEquals(solution.Weights, _last.Value?.Solution.Weights);

    /// <summary>
    /// Moves parts that stand at the last optimum along the line, if that lowers the next objective. Returns their
    /// residuals, and an estimate of their correlations that is good for choosing a working set but not for a gap.
    /// </summary>
    public (Tensor Residuals, Tensor Correlations) Advance(Objective next, SparseObjective function, PenalizedPart[] parts)
    {
        Optimum last = _last.Value!;
        if (_earlier.Value is { } earlier && earlier.Parts.Length == parts.Length && last.Parts.Length == parts.Length
            && StepsAhead(earlier.Solution.Objective, last.Solution.Objective, next) is > 0 and <= LongestStep and var steps)
        {
            PenalizedPart[] ahead = [.. parts.Select((part, index) => part with { Weights = part.Penalty.StopAtKinks(part.Weights, part.Weights.Plus(part.Weights - earlier.Parts[index], steps)) })];
            Tensor residuals = function.Residuals(ahead);
            if (function.Values(ahead, residuals).Total() < function.Values(parts, last.Residuals).Total())
            {
                for (int index = 0; index < parts.Length; index++)
                {
                    parts[index].Weights.copy_(ahead[index].Weights);
                }

                return (residuals, last.Correlations.Plus(last.Correlations - earlier.Correlations, steps));
            }
        }

        return (last.Residuals.clone(), last.Correlations.clone());
    }

    public void Dispose()
    {
        _last.Dispose();
        _earlier.Dispose();
    }

    /// <summary>The step from the second objective to the third over that from the first to the second; NaN if more than their strengths differ.</summary>
    private static double StepsAhead(Objective first, Objective second, Objective third)
    {
        static double Strength(Objective objective) => (objective.L1 ?? 0) + (objective.Group ?? 0);
        bool Alike(Objective other) => other with { L1 = third.L1, Group = third.Group } == third;
        return Alike(first) && Alike(second) ? (Strength(third) - Strength(second)) / (Strength(second) - Strength(first)) : double.NaN;
    }

    private sealed class Optimum : TensorOwner
    {
        public Optimum(Solution solution, PenalizedPart[] parts, Tensor residuals, Tensor correlations) =>
            (Solution, Parts, Residuals, Correlations) = (solution, [.. parts.Select(part => Keep(part.Weights))], Keep(residuals), Keep(correlations));

        public Solution Solution { get; }

        public Tensor[] Parts { get; }

        public Tensor Residuals { get; }

        public Tensor Correlations { get; }
    }
}
