using Microsoft.ML.MultiTaskWasserstein.Designs;

namespace Microsoft.ML.MultiTaskWasserstein.Penalties;

/// <summary><c>g Σ_j ‖θ_·j‖₂</c>.</summary>
/// <param name="Strength">g.</param>
internal sealed record GroupTerm(double Strength) : NormTerm
{
    public override double PathPosition => Strength;

    /// <summary>
    /// At g = 0 nothing ties the tasks, and the ℓ1 penalty is the one that can leave features unpenalised.
    /// </summary>
    public override INormPenalty[] PartsOn(Problem problem, bool equalCurvatures) =>
        Strength > 0
            ? [new GroupPenalty(Strength, problem.NonNegative, equalCurvatures)]
            : new L1Term(0).PartsOn(problem, equalCurvatures);
}
