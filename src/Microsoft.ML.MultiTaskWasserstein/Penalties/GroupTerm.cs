using Microsoft.ML.MultiTaskWasserstein.Designs;

namespace Microsoft.ML.MultiTaskWasserstein.Penalties;

/// <summary><c>g Σ_j ‖θ_·j‖₂ + λ₂ ‖θ‖² / 2</c>.</summary>
/// <param name="Strength">g.</param>
/// <param name="Ridge">λ₂.</param>
internal sealed record GroupTerm(double Strength, double Ridge = 0) : NormTerm
{
    public override double PathPosition => Strength;

    /// <summary>
    /// At g = 0 nothing ties the responses, and the ℓ1 penalty is the one that can leave features unpenalised.
    /// </summary>
    public override INormPenalty[] PartsOn(Problem problem, bool equalCurvatures) =>
        Strength > 0
            ? [WithRidge(new GroupPenalty(Strength, problem.NonNegative, equalCurvatures), Ridge)]
            : new L1Term(0, Ridge: Ridge).PartsOn(problem, equalCurvatures);
}
