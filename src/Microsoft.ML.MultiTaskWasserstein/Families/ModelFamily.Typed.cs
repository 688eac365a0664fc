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
    public sealed override ISolver<MultiTaskPenalties> OpenSolver(Problem problem, LossTerm loss) =>
        new DecodingSolver(this, CreateSolver(problem, loss));

    /// <summary>The penalty at a setting from which nothing is <see cref="ModelFamily.Missing"/>.</summary>
    protected abstract TPenalty Decode(MultiTaskPenalties penalties);

    protected abstract ISolver<TPenalty> CreateSolver(Problem problem, LossTerm loss);

    private sealed class DecodingSolver(ModelFamily<TPenalty> family, ISolver<TPenalty> inner)
        : ISolver<MultiTaskPenalties>
    {
        public Solution Solve(LossTerm loss, MultiTaskPenalties penalty, Solution? start, SolveControl control) =>
            inner.Solve(loss, family.Decode(penalty), start, control);

        public void Dispose() => inner.Dispose();
    }
}
