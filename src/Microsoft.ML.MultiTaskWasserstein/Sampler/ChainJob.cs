namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>One stretch of one chain, as plain data. Its draws depend on nothing else but the data.</summary>
/// <param name="Shapes">Of each task's noise.</param>
/// <param name="Start">Where the chain stands; null to start a new one.</param>
/// <param name="IsWarm">Whether that is a state of the posterior under these very shapes.</param>
/// <param name="Sweeps">How many draws to make.</param>
/// <param name="MostSources">The slots grow no further.</param>
/// <param name="Seed">Of this stretch's random numbers.</param>
internal sealed record ChainJob(
    NoiseShape[] Shapes,
    ChainState? Start,
    bool IsWarm,
    int Sweeps,
    int MostSources,
    int Seed
)
{
    /// <param name="problem">Under the <see cref="Shapes"/>.</param>
    public Draw[] Run(SourceProblem problem, CancellationToken cancellation)
    {
        var random = new Random(Seed);
        var chain = new Chain(
            problem,
            Start is null ? WarmUp.Start(problem) : Start with { Slots = [.. Start.Sources] },
            random,
            cancellation
        );
        if (!IsWarm)
        {
            var warmUp = new WarmUp(problem, chain, random, MostSources);
            warmUp.Anneal(isNew: Start is null);
            warmUp.Replant();
        }

        List<Draw> draws = [];
        for (int sweep = 0; sweep < Sweeps; sweep++)
        {
            chain.State = chain.State.FreeSlots == 0 ? chain.State.WithFreeSlots(MostSources) : chain.State;
            chain.Sweep(FarFraction(problem.Prior.Places));
            chain.RedrawScales();
            draws.Add(new(chain.State, chain.LogPosterior()));
        }

        return [.. draws];
    }

    /// <summary>
    /// The fraction of sweeps in which a slot is moved over all places. That costs in proportion to their number,
    /// unlike a move nearby, so the fraction falls from 2,500 places on.
    /// </summary>
    private static double FarFraction(int places) => Math.Clamp(0.3 * 2500 / places, 0.1, 0.3);
}

/// <summary>A recorded state, with its <see cref="Chain.LogPosterior"/>.</summary>
internal sealed record Draw(ChainState State, double LogPosterior);
