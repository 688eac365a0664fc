using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>
/// Draws from the posterior of a few sources that all tasks have near common centers. Task t's labels are
/// <c>y_t = Σ_k a_tk z_t(k) + σ_t · noise</c>, where z_t(k) is the column of the patch that source k covers in that
/// task and a_tk its amplitude; <see cref="SourcePrior"/> has the rest. Independent chains run in rounds until they
/// agree on every feature's probability.
/// </summary>
/// <param name="problem">The data and the prior.</param>
/// <param name="settings">When to stop.</param>
/// <param name="compute">Its threads run the chains side by side.</param>
/// <param name="elsewhere">Runs a round of them in place of those threads, if it is given.</param>
internal sealed class SourceSampler(
    SourceProblem problem,
    SamplerSettings settings,
    ComputeContext compute,
    Func<ChainJob[], CancellationToken, Draw[][]>? elsewhere = null
)
{
    /// <summary>The fewest sweeps between two comparisons of the chains.</summary>
    private const int Round = 20;

    /// <summary>
    /// A chain whose mean log posterior is this far below the best one's is caught in a place that hardly counts. Where
    /// the best one's own draws vary more, twice their deviation is taken.
    /// </summary>
    private const double Lag = 8;

    /// <param name="seed">Decides all draws.</param>
    /// <param name="onRound">Told the sweeps done so far, and whether those were all.</param>
    /// <param name="cancellation">Stops all chains.</param>
    public Posterior Run(int seed, Action<int, bool> onRound, CancellationToken cancellation)
    {
        var seeds = new Random(seed);
        List<Draw>[] chains = [.. Enumerable.Range(0, settings.Chains).Select(_ => new List<Draw>())];
        var starts = new ChainState?[chains.Length];
        for (int done = 0; ;)
        {
            int sweeps = Math.Min(Math.Max(Round, done / 4), settings.MostSweeps - done);
            ChainJob[] jobs = Array.ConvertAll(starts, start => new ChainJob(
                start,
                sweeps,
                settings.MostSources,
                seeds.Next()
            ));
            Draw[][] fresh = (elsewhere ?? RunHere)(jobs, cancellation);
            for (int index = 0; index < chains.Length; index++)
            {
                // The oldest draws are the likeliest to be from before a chain found its place.
                chains[index].RemoveRange(0, Math.Min(chains[index].Count, sweeps / 4));
                chains[index].AddRange(fresh[index]);
            }

            done += sweeps;

            List<Draw>[] leaders = Leaders(chains);
            double error = LargestError(chains);
            bool agree = done >= 2 * Round && leaders.Length == chains.Length && error <= settings.Tolerance;
            onRound(done, agree || done == settings.MostSweeps);
            if (agree || done == settings.MostSweeps)
            {
                Draw[] all = [.. leaders.SelectMany(draws => draws)];
                return new(
                    all,
                    agree,
                    error,
                    done,
                    all.Count(draw => draw.State.Sources.Count() == settings.MostSources)
                        > settings.Tolerance * all.Length
                );
            }

            // A chain that lags starts afresh, until two have found the top on their own. From then on it joins those.
            for (int index = 0; index < chains.Length; index++)
            {
                bool leads = leaders.Contains(chains[index]);
                starts[index] =
                    leads ? chains[index][^1].State
                    : leaders.Length > 1 ? leaders[seeds.Next(leaders.Length)][^1].State
                    : null;
                chains[index] = leads ? chains[index] : [];
            }
        }
    }

    private static List<Draw>[] Leaders(List<Draw>[] chains)
    {
        static double Level(List<Draw> draws) => draws.Average(draw => draw.LogPosterior);
        double[] masses = Array.ConvertAll(chains, draws => Level(draws) + Entropy(draws));
        List<Draw> best = chains[Array.IndexOf(masses, masses.Max())];
        double top = Level(best);
        double deviation = Math.Sqrt(best.Average(draw => Math.Pow(draw.LogPosterior - top, 2)));
        return [.. chains.Where((_, index) => masses[index] >= masses.Max() - Math.Max(Lag, 2 * deviation))];
    }

    /// <summary>
    /// The log of how many states a chain roams over, as if its centers and its places were independent. A broad mode
    /// can hold more of the posterior than a narrow one that is higher.
    /// </summary>
    private static double Entropy(List<Draw> draws)
    {
        IEnumerable<(int, int)> Choices(Source source) =>
            (source.Spread == 0 ? [] : source.Places)
                .Select((place, task) => (task, place))
                .Append((-1, source.Center));
        return draws
            .SelectMany(draw => draw.State.Sources.SelectMany(Choices).Distinct())
            .GroupBy(choice => choice, (_, same) => (double)same.Count() / draws.Count)
            .Sum(share => -share * Math.Log(share));
    }

    private Draw[][] RunHere(ChainJob[] jobs, CancellationToken cancellation)
    {
        var draws = new Draw[jobs.Length][];
        compute.For(jobs.Length, index => draws[index] = jobs[index].Run(problem, cancellation));
        return draws;
    }

    /// <summary>The standard error of each probability follows from its spread between the chains.</summary>
    private double LargestError(List<Draw>[] chains)
    {
        double[][] byChain = Array.ConvertAll(chains, draws =>
            Posterior.Probabilities(problem, draws).SelectMany(own => own).ToArray()
        );
        using var scope = NewDisposeScope();
        Tensor probabilities = compute.Upload([.. byChain.SelectMany(own => own)], chains.Length, byChain[0].Length);
        return (probabilities - probabilities.mean([0])).Norms(0).Largest()
            / Math.Sqrt(chains.Length * (chains.Length - 1));
    }
}
