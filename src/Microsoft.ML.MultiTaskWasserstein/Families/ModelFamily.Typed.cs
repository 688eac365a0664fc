using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>
/// A model whose solver takes one type of penalty. The user's nullable strengths are decoded here and go no deeper.
/// </summary>
/// <typeparam name="TPenalty">The model's penalty.</typeparam>
internal abstract record ModelFamily<TPenalty> : ModelFamily
{
    public sealed override ISolver<SparseCandidate> OpenSolver(Problem problem, LossTerm loss) =>
        new DecodingSolver(this, problem, CreateSolver(problem, loss));

    /// <summary>The penalty at a setting from which nothing is <see cref="ModelFamily.Missing"/>.</summary>
    protected abstract TPenalty Decode(MultiTaskPenalties penalties);

    protected abstract ISolver<TPenalty> CreateSolver(Problem problem, LossTerm loss);

    /// <summary>Goes on from a fit, for a model that has <see cref="ModelFamily.ReweightingRounds"/>.</summary>
    protected virtual Solution Reweight(
        ISolver<TPenalty> solver,
        Problem problem,
        Solution fit,
        TPenalty penalty,
        int rounds,
        SolveControl control
    ) => fit;

    private sealed class DecodingSolver(ModelFamily<TPenalty> family, Problem problem, ISolver<TPenalty> inner)
        : ISolver<SparseCandidate>
    {
        public Solution Solve(LossTerm loss, SparseCandidate penalty, Solution? start, SolveControl control)
        {
            TPenalty term = family.Decode(penalty.Penalties);

            // A reweighted fit has no gap to prove.
            control = control with { Certifies = control.Certifies && penalty.Rounds == 0 };
            Solution fit = inner.Solve(loss, term, start, control);
            return penalty.Rounds == 0 ? fit : family.Reweight(inner, problem, fit, term, penalty.Rounds, control);
        }

        public void Dispose() => inner.Dispose();
    }
}
