namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>One stretch of one chain, as plain data. Its draws depend on nothing else but the problem.</summary>
/// <param name="Start">Where the chain stands; null to start a new one.</param>
/// <param name="Sweeps">How many draws to make.</param>
/// <param name="MostSources">The slots grow no further.</param>
/// <param name="Seed">Of this stretch's random numbers.</param>
internal sealed record ChainJob(ChainState? Start, int Sweeps, int MostSources, int Seed)
{
    public Draw[] Run(SourceProblem problem, CancellationToken cancellation)
    {
        var random = new Random(Seed);
        using var chain = new Chain(problem, Start ?? WarmUp.Start(problem), random, cancellation);
        if (Start is null)
        {
            var warmUp = new WarmUp(problem, chain, random, MostSources);
            warmUp.Anneal();
            warmUp.Replant();
        }

        var draws = new Draw[Sweeps];
        for (int sweep = 0; sweep < Sweeps; sweep++)
        {
            chain.State = chain.State.FreeSlots == 0 ? chain.State.WithRoom(MostSources) : chain.State;
            chain.Sweep(FarShare(problem.Prior.Features));
            chain.RedrawScales();
            draws[sweep] = new(chain.State, chain.LogPosterior());
        }

        return draws;
    }

    /// <summary>
    /// The share of sweeps in which a slot is moved over all features. That costs in proportion to their number,
    /// unlike a move nearby, so the share falls from 2,500 features on.
    /// </summary>
    private static double FarShare(int features) => Math.Clamp(0.3 * 2500 / features, 0.1, 0.3);
}
