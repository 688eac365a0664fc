using Microsoft.ML.MultiTaskWasserstein.Designs;

namespace Microsoft.ML.MultiTaskWasserstein.Penalties;

/// <summary><c>g Σ_j ‖C_·j‖₂ + β ‖S‖₁</c>, at the best split θ = C + S.</summary>
/// <param name="Group">The term on the common part C.</param>
/// <param name="Specific">The term on the specific part S.</param>
internal sealed record DirtyTerm(GroupTerm Group, L1Term Specific) : NormTerm
{
    public override double PathPosition => Group.Strength + Specific.Strength;

    /// <summary>
    /// Outside β &lt; g &lt; √T β, for T responses, one part always costs at least as much as the other. That part is
    /// left out, which makes the split unique.
    /// </summary>
    public override INormPenalty[] PartsOn(Problem problem, bool equalCurvatures)
    {
        NormTerm[] terms =
            Group.Strength <= Specific.Strength ? [Group]
            : Group.Strength < Math.Sqrt(problem.Responses) * Specific.Strength ? [Group, Specific]
            : [Specific];
        return [.. terms.SelectMany(term => term.PartsOn(problem, equalCurvatures))];
    }
}
