namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The group Lasso: <c>g Σ_j ‖θ_·j‖₂</c>.</summary>
internal sealed class GroupLassoFamily : ModelFamily
{
    public override string[] RequiredPenalties => [nameof(MultiTaskPenalties.GroupRegularization)];

    public override MultiTaskPenalties Largest(PenaltyScales scales) => new() { GroupRegularization = scales.Group };

    public override IEnumerable<IEnumerable<MultiTaskPenalties>> Paths(PenaltyScales scales, MultiTaskPenalties given, ModelSpecification model, int tasks) =>
        [scales.Fractions(perDecade: 12).Select(fraction => new MultiTaskPenalties { GroupRegularization = scales.Group * fraction })];
}
