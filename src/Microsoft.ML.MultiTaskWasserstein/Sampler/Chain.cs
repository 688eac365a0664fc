using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// A Markov chain whose moves each leave the posterior of the sources unchanged.
/// <para>
/// The main move redraws one slot whole, from the exact posterior of that slot and of all amplitudes if the other
/// sources' signs were free. Where sources have signs, the true posterior is that one cut off at the wrong ones, so the
/// Metropolis-Hastings rule comes down to accepting a proposal whenever all signs are right.
/// </para>
/// </summary>
internal sealed class Chain(SourceProblem problem, ChainState start, Random random, CancellationToken cancellation)
{
    /// <summary>How many proposals one move tries. They are cheap, once the evidence is known.</summary>
    private const int Proposals = 4;

    private readonly SourceEvidence _evidence = new(problem);
    private readonly PairEvidence _pairs = new(problem.Prior);
    private readonly SourceChoices _everywhere = SourceChoices.Everywhere(problem.Prior);

    public ChainState State { get; set; } = start;

    /// <summary>
    /// Whether every proposal is accepted and the polarities stay, which is no longer exact but frees a chain that is
    /// warming up.
    /// </summary>
    public bool IgnoresSigns { get; set; }

    private IEnumerable<int> Tasks => Enumerable.Range(0, problem.Tasks.Length);

    /// <summary>
    /// Moves every slot once. A given fraction of the moves range over all places, and the rest, which cost less, stay
    /// nearby.
    /// </summary>
    public void Sweep(double farFraction)
    {
        cancellation.ThrowIfCancellationRequested();
        for (int slot = 0; slot < State.Slots.Length; slot++)
        {
            Action<int> move = random.NextDouble() < farFraction ? MoveAnywhere : MoveNearby;
            move(slot);
            MoveWithAnother(slot);
        }
    }

    /// <summary>
    /// Redraws a slot among all sites and no source, at the extent that it has or, if empty, a drawn one.
    /// </summary>
    public void MoveAnywhere(int slot)
    {
        ChainState others = State.With(slot, null);
        int extent = State.Slots[slot]?.Extent ?? random.Pick(problem.Prior.ExtentChances(others.Sources));

        // The slots are interchangeable, and the number of sources must keep its prior however many slots there are.
        double oddsOfOneMore = SourcePrior.OneMore * (others.Sources.Count() + 1) / others.FreeSlots;
        Redraw(slot, _everywhere with { Extents = [extent], LogPriorOfNone = -Math.Log(oddsOfOneMore) });
    }

    /// <summary>Redraws a source among the sites near its own.</summary>
    public void MoveNearby(int slot)
    {
        if (State.Slots[slot] is { } source)
        {
            double[] extents = problem.Prior.ExtentChances(State.With(slot, null).Sources);
            Redraw(slot, SourceChoices.Near(source, problem.Prior, extents, random));
        }
    }

    /// <summary>Redraws the places of a source and of a random other one together, while their sites stay.</summary>
    public void MoveWithAnother(int slot)
    {
        int[] partners = [.. State.Occupied.Where(other => other != slot)];
        if (State.Slots[slot] is null || partners.Length == 0)
        {
            return;
        }

        int partner = random.OneOf(partners);
        ChainState others = State.With(slot, null).With(partner, null);
        ChainState proposed = State.Copy();
        Source[] pair = [proposed.Slots[slot]!, proposed.Slots[partner]!];
        Accept(proposed, task =>
            Array.TrueForAll(pair, source => source.IsIn(task))
            && _pairs.TryMove(Regress(task, others), task, pair, random)
            && (Regress(task, proposed).DrawAmplitudes(random) || IgnoresSigns)
        );
    }

    /// <summary>
    /// Redraws the amplitudes, the noise levels, the amplitudes' size, the chance of absence and the signs.
    /// </summary>
    /// <param name="noiseFloor">The least fraction of the labels' variance that is taken for noise.</param>
    public void RedrawScales(double noiseFloor = 0)
    {
        ChainState next = State.Copy();
        double RedrawNoise(SourceRegression regression)
        {
            if (problem.Prior.IsSigned)
            {
                regression.RedrawAmplitudesInTurn(random);
            }
            else
            {
                regression.DrawAmplitudes(random);
            }

            // A task with hardly a row has a posterior with no mean, and noise is never much more than the labels.
            return Math.Clamp(
                regression.SquaredResidual() / (2 * random.Gamma(regression.Task.Freedom / 2.0)),
                regression.Task.NoiseVarianceAt(noiseFloor),
                100 * regression.Task.SquaredLength
            );
        }

        double[] noise = Array.ConvertAll(SourceRegression.OfAll(problem, next), RedrawNoise);
        double[] amplitudes =
        [
            .. next.Sources.SelectMany(source => source.Amplitudes).SelectMany(amplitudes => amplitudes),
        ];
        int present = next.Sources.Sum(source => Tasks.Count(source.IsIn));
        double absent = random.Gamma(1 + (next.Sources.Count() * noise.Length) - present);
        State = new(
            next.Slots,
            noise,
            (problem.SmallestAmplitudeVariance + (VectorMath.Dot(amplitudes, amplitudes) / 2))
                / random.Gamma((1 + amplitudes.Length) / 2.0),
            absent / (absent + random.Gamma(SourcePrior.Presence + present)),
            IgnoresSigns ? next.Polarities : RedrawSigns(next)
        );
    }

    /// <summary>
    /// How good the present sources are: the log of their posterior with the amplitudes integrated out.
    /// </summary>
    public double LogPosterior()
    {
        Source[] sources = [.. State.Sources];
        SourcePrior prior = problem.Prior;
        double LogPrior(Source source, int before)
        {
            Site site = prior.Sites.All[source.Site];
            double extent = prior.ExtentChances(sources[..before])[source.Extent];
            return site.LogPrior
                + Math.Log(SourcePrior.OneMore * (before + 1) * extent / prior.Signs.Length)
                + source.Places.Sum(place =>
                    Math.Log(place == Source.Absent ? State.Absence : (1 - State.Absence) * site.ChanceOf(place))
                );
        }

        return SourceRegression.OfAll(problem, State).Sum(regression => regression.LogEvidence)
            + sources.Select(LogPrior).Sum();
    }

    /// <summary>
    /// Redraws each source's sign given the amplitudes, with the polarities summed out, and then draws those. Tasks
    /// that follow the signs would otherwise hold them fast.
    /// </summary>
    private int[] RedrawSigns(ChainState state)
    {
        (int[] signs, int[] polarities) = (problem.Prior.Signs, problem.Prior.Polarities);

        // An amplitude's prior is twice as dense if its sign is given.
        double[] WeightsIn(int task, ChainState sources)
        {
            Source[] own = [.. sources.Sources.Where(source => source.IsIn(task))];
            return Array.ConvertAll(polarities, polarity =>
                polarity == 0 ? Math.Pow(0.5, own.Length)
                : own.All(source => source.Amplitudes[task][0] * source.Sign * polarity >= 0) ? 1
                : 0
            );
        }

        foreach (int slot in signs.Length > 1 ? state.Occupied : [])
        {
            Source[] options = Array.ConvertAll(signs, sign => state.Slots[slot]! with { Sign = sign });
            state.Slots[slot] = options[
                random.PickByLog(
                    Array.ConvertAll(options, option =>
                        Tasks.Sum(task => Math.Log(WeightsIn(task, state.With(slot, option)).Sum()))
                    )
                )
            ];
        }

        return [.. Tasks.Select(task => polarities[random.Pick(WeightsIn(task, state))])];
    }

    private SourceRegression Regress(int task, ChainState state, Source? added = null) =>
        new(problem.Tasks[task], task, state, added);

    /// <param name="choices">Among them is the slot's present source.</param>
    private void Redraw(int slot, SourceChoices choices)
    {
        cancellation.ThrowIfCancellationRequested();
        ChainState others = State.With(slot, null);
        int[] signs = problem.Prior.Signs;
        Span<double> weights = _evidence.Weigh(SourceRegression.OfAll(problem, others), State.Absence, choices);
        VectorMath.ExpOverLargest(weights);
        for (int proposal = 0; proposal < Proposals; proposal++)
        {
            (int rest, int sign) = Math.DivRem(random.Pick(weights), signs.Length);
            (int site, int extent) = Math.DivRem(rest, choices.Extents.Length);
            Source? drawn =
                site < choices.Sites.Length
                    ? _evidence.DrawPlaces(choices.Sites[site], choices.Extents[extent], signs[sign], random)
                    : null;
            ChainState next = others.Copy();
            if (Tasks.All(task => Regress(task, next, drawn).DrawAmplitudes(random, drawn) || IgnoresSigns))
            {
                State = next.With(slot, drawn);
                return;
            }
        }

        // With many tasks some sign is often wrong. While the site stays, each task can accept on its own.
        if (State.Slots[slot] is { } kept)
        {
            Source drawn = _evidence.DrawPlaces(kept.Site, kept.Extent, kept.Sign, random);
            ChainState next = others.Copy();
            Accept(next.With(slot, drawn), task => Regress(task, next, drawn).DrawAmplitudes(random, drawn));
        }
    }

    /// <summary>
    /// Takes over the places and amplitudes of the tasks that pass, from a state with the same sources.
    /// </summary>
    private void Accept(ChainState proposed, Func<int, bool> passes)
    {
        ChainState next = State.Copy();
        foreach (int task in Tasks.Where(passes))
        {
            foreach ((Source from, Source to) in proposed.Sources.Zip(next.Sources))
            {
                to.Places[task] = from.Places[task];
                to.Amplitudes[task] = from.Amplitudes[task];
            }
        }

        State = next;
    }
}
