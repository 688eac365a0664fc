namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// Brings a chain to where the posterior is high. Nothing here is recorded, so its steps need not keep the posterior.
/// </summary>
internal sealed class WarmUp(SourceProblem problem, Chain chain, Random random, int mostSources)
{
    /// <summary>At first the noise is at least this fraction of the labels' size.</summary>
    private const double FirstFloor = 0.7;

    /// <summary>The fraction of sweeps in which a slot is moved over all features.</summary>
    private const double FarMoves = 0.5;

    /// <summary>The noise's floor falls by this factor in each sweep, so that early sources can still move.</summary>
    private const double Cooling = 0.93;

    /// <summary>
    /// A restart of some sources counts as progress if it raises the log posterior by this much, which is more than
    /// chance does.
    /// </summary>
    private const double Progress = 5;

    private const int MostReplantingRounds = 8;

    /// <summary>
    /// No sources, all of the labels taken for noise, and signs free if they may be.
    /// </summary>
    public static ChainState Start(SourceProblem problem) =>
        new(
            [],
            Array.ConvertAll(problem.Tasks, task => task.SquaredLength / task.Freedom),
            Math.Max(0.3, problem.SmallestAmplitudeVariance),
            1 / (1 + SourcePrior.Presence),
            Array.ConvertAll(problem.Tasks, _ => problem.Prior.Polarities[^1])
        );

    /// <summary>Lets the noise down until no task's rests on the floor. Only a new chain has a floor.</summary>
    public void Anneal(bool isNew)
    {
        chain.IgnoresSigns = true;
        chain.State = chain.State with { Polarities = Start(problem).Polarities };
        bool RestsOn(double floor) =>
            problem.Tasks.Zip(chain.State.NoiseVariances).Any(pair => pair.Second <= pair.First.NoiseVarianceAt(floor));
        for (
            double floor = isNew ? FirstFloor : 0, calm = 0;
            calm < 3;
            floor *= floor > 0.03 ? Cooling : 0.7
        )
        {
            Sweep();
            chain.RedrawScales(floor);
            calm = floor > SourceTask.NoiseFloor && RestsOn(floor) ? 0 : calm + 1;
        }
    }

    /// <summary>
    /// Wrong sources can prop each other up, so that none can move alone. This takes out a source with those most like
    /// it, grows new ones, and keeps them if they are better. It ends in a state whose signs are right, since
    /// <see cref="Chain.RedrawScales"/> draws each amplitude with its sign.
    /// </summary>
    public void Replant()
    {
        chain.IgnoresSigns = true;
        for (int round = 0; round < MostReplantingRounds; round++)
        {
            double before = chain.LogPosterior();
            foreach (int slot in chain.State.Occupied)
            {
                ReplantAround(slot);
            }

            bool hasGained = chain.LogPosterior() > before + Progress;
            Sweep();
            chain.RedrawScales();
            if (!hasGained)
            {
                break;
            }
        }

        chain.IgnoresSigns = false;
    }

    private void Sweep()
    {
        chain.State = chain.State.WithFreeSlots(mostSources);
        chain.Sweep(FarMoves);
    }

    private void ReplantAround(int slot)
    {
        ChainState before = chain.State;
        if (before.Slots[slot] is not { } source)
        {
            return;
        }

        double score = chain.LogPosterior();
        int[] cleared =
        [
            slot,
            .. chain
                .State.Occupied.Where(other => other != slot)
                .OrderByDescending(other => random.NextDouble() * Likeness(source, before.Slots[other]!))
                .Take(1 + random.Next(2)),
        ];
        chain.State = cleared.Aggregate(before, (state, index) => state.With(index, null));
        for (int pass = 0; pass < 2; pass++)
        {
            foreach (int index in cleared)
            {
                chain.MoveAnywhere(index);
                chain.MoveNearby(index);
                chain.MoveWithAnother(index);
            }
        }

        chain.State = chain.LogPosterior() > score ? chain.State : before;
    }

    /// <summary>How alike two sources' fields are, summed over the tasks that have both.</summary>
    private double Likeness(Source first, Source second) =>
        problem
            .Tasks.Select(
                (task, index) =>
                    first.IsIn(index) && second.IsIn(index)
                        ? task.Columns.Likeness(first.Places[index], second.Places[index])
                        : 0
            )
            .Sum();
}
