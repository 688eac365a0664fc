using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// One MTW problem on given data. The solver passes through several on its way to the one that was asked for.
/// </summary>
internal sealed record WassersteinObjective(LossTerm Loss, TransportTerm Penalty)
{
    /// <summary>The objective a fraction of the way to another.</summary>
    public WassersteinObjective Towards(WassersteinObjective other, double fraction) =>
        new(Loss.Towards(other.Loss, fraction), Penalty.Towards(other.Penalty, fraction));
}
