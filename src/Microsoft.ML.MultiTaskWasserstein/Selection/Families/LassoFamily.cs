namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The Lasso: <c>β Σ |θ|</c>.</summary>
internal sealed class LassoFamily : ModelFamily
{
    public override string[] RequiredPenalties => [nameof(MultiTaskPenalties.L1Regularization)];

    public override MultiTaskPenalties Largest(PenaltyScales scales) => new() { L1Regularization = scales.Sparsity(1) };

    public override IEnumerable<IEnumerable<MultiTaskPenalties>> Paths(PenaltyScales scales, MultiTaskPenalties given, ModelSpecification model, int tasks) =>
        [scales.Fractions(perDecade: 12).Select(fraction => new MultiTaskPenalties { L1Regularization = scales.Sparsity(fraction) })];

    public override ISolver CreateSolver(Problem problem, ModelSpecification model) => WithL1Options(new CoordinateSolver(problem), problem, model);
}
