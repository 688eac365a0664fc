namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// Which barycenter features are too light to matter. Their sums may be replaced by upper bounds and their shares
/// left out, which changes the dual by less than rounding does.
/// </summary>
/// <param name="Tasks">How many consecutive lines make one barycenter.</param>
/// <param name="Kappa">The power of the mean that makes the barycenter from their sums.</param>
/// <param name="LogMass">The log of the mass below which a feature is negligible.</param>
internal sealed record NegligibleTargets(int Tasks, double Kappa, double LogMass)
{
    /// <summary>Whether log-sums no larger than these, one for each task, make a negligible mass.</summary>
    public bool Covers(ReadOnlySpan<double> logSums)
    {
        double excess = 0;
        foreach (double logSum in logSums)
        {
            excess += Math.Exp(Kappa * (logSum - LogMass)) - 1;
        }

        return excess < -1e-12;
    }
}
