using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// Draws from the posterior of a few sources that all tasks have near common centers. Task t's labels are
/// <c>Y_t = Σ_k Z_t(k) A_tk + noise</c>, where Z_t(k) holds the columns of the patch that source k covers in that task
/// and A_tk its amplitudes; <see cref="SourcePrior"/> has the rest. Independent chains first learn the shape of the
/// noise together. Then they run in rounds until they agree.
/// </summary>
/// <param name="data">The data and the prior.</param>
/// <param name="model">When to stop.</param>
/// <param name="compute">Its threads run the chains side by side.</param>
/// <param name="elsewhere">Runs a round of them in place of those threads, if it is given.</param>
/// <param name="seed">Decides all draws.</param>
internal sealed class SourceSampler(
    SourceData data,
    SourceModel model,
    ComputeContext compute,
    Func<ChainJob[], Draw[][]>? elsewhere,
    int seed,
    CancellationToken cancellation
)
{
    /// <summary>The fewest sweeps between two comparisons of the chains.</summary>
    private const int Round = 50;

    /// <summary>The noise's shape is learnt in at most so many rounds, of so many sweeps.</summary>
    private const int LearningRounds = 6;

    /// <summary>The field noise is divided by this after the first round of learning.</summary>
    private const double Tightening = 8;

    private const int LearningSweeps = 10;

    /// <summary>
    /// A chain whose mean log posterior is this far below the best chain's is stuck in a mode of negligible
    /// probability. If the best chain's draws vary more than that, the margin is twice their deviation.
    /// </summary>
    private const double Lag = 8;

    private readonly Random _seeds = new(seed);

    /// <summary>How many draws each chain has made since the noise was learnt.</summary>
    public int Sweeps { get; private set; }

    /// <summary>The posterior of the chains that do not lag. A lagging one starts afresh, so none is a copy.</summary>
    /// <param name="onRound">Told the sweeps done so far, and whether those were all.</param>
    public Posterior Run(Action<int, bool> onRound)
    {
        (SourceProblem problem, ChainState?[] starts) = LearnNoise();
        List<Draw>[] chains = Array.ConvertAll(starts, _ => new List<Draw>());
        while (true)
        {
            int sweeps = Math.Min(Math.Max(Round, Sweeps / 4), model.MostSweeps - Sweeps);
            Draw[][] fresh = RunRound(problem, starts, isWarm: true, sweeps);
            for (int index = 0; index < chains.Length; index++)
            {
                // The oldest draws are the likeliest to be from before a chain found its place.
                chains[index].RemoveRange(0, Math.Min(chains[index].Count, sweeps / 4));
                chains[index].AddRange(fresh[index]);
            }

            Sweeps += sweeps;
            List<Draw>[] leaders = Leaders(chains);
            var posterior = new Posterior(problem, leaders, model.Tolerance);
            bool isLast = Sweeps == model.MostSweeps || posterior.ChainsAgree;
            onRound(Sweeps, isLast);
            cancellation.ThrowIfCancellationRequested();
            if (isLast)
            {
                return posterior;
            }

            starts = Array.ConvertAll(chains, draws => leaders.Contains(draws) ? draws[^1].State : null);
            chains = Array.ConvertAll(chains, draws => leaders.Contains(draws) ? draws : []);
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
    /// The log of how many states a chain roams over, as if its sites and its places were independent. A broad mode can
    /// hold more of the posterior than a narrow one that is higher.
    /// </summary>
    private static double Entropy(List<Draw> draws)
    {
        // A site with no spread has the index of its one place.
        IEnumerable<(int, int)> Choices(Source source) =>
            source
                .Places.Select((place, task) => (task, place))
                .Where(entry => entry.place != source.Site)
                .Append((-1, source.Site));
        return draws
            .SelectMany(draw => draw.State.Sources.SelectMany(Choices).Distinct())
            .GroupBy(choice => choice, (_, same) => (double)same.Count() / draws.Count)
            .Sum(fraction => -fraction * Math.Log(fraction));
    }

    private (SourceProblem Problem, ChainState?[] States) LearnNoise()
    {
        NoiseShape[] shapes = Array.ConvertAll(data.Tasks, NoiseLearning.First);
        var states = new ChainState?[model.Chains];
        for (int round = 1; ; round++)
        {
            SourceProblem problem = data.Under(shapes, cancellation);
            List<Draw>[] chains = Array.ConvertAll(RunRound(problem, states, false, LearningSweeps), ofChain =>
                ofChain.ToList()
            );
            states = Array.ConvertAll(chains, draws => draws[^1].State);
            Draw[] best = [.. Leaders(chains).SelectMany(draws => draws)];
            // The first round assumes much field noise, so that chains move freely. So much noise could hide that a
            // source is weak or is a patch, so the second round assumes little.
            shapes =
                round == 1 && shapes.Any(shape => shape.FieldNoise > 0)
                    ? Array.ConvertAll(shapes, shape => shape with { FieldNoise = shape.FieldNoise / Tightening })
                    : NoiseLearning.Next(problem, best, compute);
            // What sources would have explained, had more been allowed, must not pass for noise.
            bool isFull = round > 1 && Array.TrueForAll(best, draw => draw.State.Sources.Count() == model.MostSources);
            if (isFull || round == LearningRounds || shapes.SequenceEqual(problem.Shapes))
            {
                return (problem, states);
            }
        }
    }

    private Draw[][] RunRound(SourceProblem problem, ChainState?[] starts, bool isWarm, int sweeps)
    {
        ChainJob[] jobs = Array.ConvertAll(starts, start =>
            new ChainJob(problem.Shapes, start, isWarm && start is not null, sweeps, model.MostSources, _seeds.Next())
        );
        if (elsewhere is not null)
        {
            return elsewhere(jobs);
        }

        var draws = new Draw[jobs.Length][];
        compute.For(jobs.Length, index => draws[index] = jobs[index].Run(problem, cancellation));
        return draws;
    }
}
