using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>
/// A Markov chain whose moves each leave the posterior of the sources unchanged.
/// <para>
/// The main move redraws one slot whole. Its proposal is the exact posterior of that slot and of all amplitudes if the
/// other sources' signs were free. The true posterior is that one cut off at the wrong signs, so the
/// Metropolis-Hastings rule comes down to accepting a proposal whenever all signs are right.
/// </para>
/// </summary>
internal sealed class Chain(SourceProblem problem, ChainState start, Random random, CancellationToken cancellation)
    : IDisposable
{
    /// <summary>Further proposals are cheap, once the evidence is known.</summary>
    private const int Proposals = 4;

    private readonly Slot<SlotCorrelations> _correlations = new();

    public ChainState State { get; set; } = start;

    /// <summary>
    /// Whether every proposal is accepted, which is no longer exact but frees a chain that is warming up.
    /// </summary>
    public bool IgnoresSigns { get; set; }

    private SlotCorrelations Correlations =>
        _correlations.Value is { } kept && kept.Slots == State.Slots.Length
            ? kept
            : _correlations.Set(new(problem, State.Slots.Length));

    /// <summary>
    /// Moves every slot, a given share of them over all features, which costs more than a move nearby.
    /// </summary>
    public void Sweep(double farShare)
    {
        cancellation.ThrowIfCancellationRequested();
        for (int slot = 0; slot < State.Slots.Length; slot++)
        {
            Action<int> move = random.NextDouble() < farShare ? MoveAnywhere : MoveNearby;
            move(slot);
            MoveWithAnother(slot);
        }
    }

    /// <summary>
    /// Redraws a slot among all centers and no source, at the extent that it has or, if empty, at a drawn one.
    /// </summary>
    public void MoveAnywhere(int slot)
    {
        using var scope = NewDisposeScope();
        (ChainState others, SourcePrior prior) = (State.With(slot, null), problem.Prior);
        int extent = State.Slots[slot]?.Extent ?? random.Pick(prior.ExtentChances(others.Sources));

        // The slots are interchangeable, and the number of sources must keep its prior however many slots there are.
        double oddsOfOneMore = SourcePrior.OneMore * (others.Sources.Count() + 1) / others.FreeSlots;
        Redraw(
            slot,
            problem.Everywhere[extent],
            logPrior: null,
            Math.Log(SourcePrior.SpreadCount * prior.Features * prior.Signs.Length / oddsOfOneMore)
        );
    }

    /// <summary>Redraws a source among the centers around a random pivot near its own, at any extent.</summary>
    public void MoveNearby(int slot)
    {
        if (State.Slots[slot] is not { } source)
        {
            return;
        }

        using var scope = NewDisposeScope();
        IReadOnlyList<int> pivots = problem.Prior.PivotsOf(source.Center);
        var window = Window.Around(problem, pivots[random.Next(pivots.Count)]);
        double[] extents = problem.Prior.ExtentChances(State.With(slot, null).Sources);

        // Each center is weighed by its chance of having led to this pivot.
        double[] logPrior =
        [
            .. from center in window.Centers
            from chance in extents
            select Math.Log(chance / problem.Prior.PivotsOf(center).Count),
        ];
        Redraw(
            slot,
            window,
            problem.Compute.Upload(logPrior, window.Centers.Length, 1, extents.Length),
            double.NegativeInfinity
        );
    }

    /// <summary>Redraws the places of a source and of a random other one together, while their centers stay.</summary>
    public void MoveWithAnother(int slot)
    {
        int[] partners = [.. State.Occupied.Where(other => other != slot)];
        if (State.Slots[slot] is null || partners.Length == 0)
        {
            return;
        }

        using var scope = NewDisposeScope();
        (int partner, ChainState proposed) = (partners[random.Next(partners.Length)], State.Copy());
        (Source first, Source second) = (proposed.Slots[slot]!, proposed.Slots[partner]!);
        var evidence = new PairEvidence(
            new(problem, State.With(slot, null).With(partner, null), Correlations),
            first,
            second
        );
        bool HasMoved(int task) =>
            first.Places[task] != State.Slots[slot]!.Places[task]
            || second.Places[task] != State.Slots[partner]!.Places[task];
        int[] moved =
        [
            .. Enumerable
                .Range(0, problem.Tasks.Length)
                .Where(task => evidence.TryDrawPlaces(task, first, second, random) && HasMoved(task)),
        ];
        if (moved.Length > 0)
        {
            Array.ForEach(moved, task => first.Amplitudes[task] = second.Amplitudes[task] = 0);
            SourceRegression[] regressions = SourceRegression.Factored(problem, proposed, Correlations);
            Accept(
                proposed,
                moved.Where(task => regressions[task].DrawAmplitudes(null, proposed.Slots, random) || IgnoresSigns)
            );
        }
    }

    /// <summary>Redraws the amplitudes, the noise levels, the amplitudes' size and the chance of absence.</summary>
    /// <param name="noiseFloor">The least share of the labels' variance that is taken for noise.</param>
    public void RedrawScales(double noiseFloor = 0)
    {
        ChainState next = State.Copy();
        double[] noise = new double[problem.Tasks.Length];
        for (int index = 0; index < noise.Length; index++)
        {
            SourceTask task = problem.Tasks[index];
            double residual = new SourceRegression(problem, State, index, Correlations).RedrawAmplitudesInTurn(
                next.Slots,
                random
            );

            // A task with hardly a row has a posterior with no mean, and noise is never much more than the labels.
            noise[index] = Math.Clamp(
                residual / (2 * random.Gamma(task.Freedom / 2.0)),
                task.NoiseVarianceAt(noiseFloor),
                100 * task.SquaredLength
            );
        }

        int present = next.Sources.Sum(source => source.Places.Count(place => place != Source.Absent));
        double squares = next.Sources.Sum(source => VectorMath.Dot(source.Amplitudes, source.Amplitudes));
        double absent = random.Gamma(1 + (next.Sources.Count() * noise.Length) - present);
        State = new(
            next.Slots,
            noise,
            (problem.SmallestAmplitudeVariance + (squares / 2)) / random.Gamma((1 + present) / 2.0),
            absent / (absent + random.Gamma(SourcePrior.Presence + present))
        );
    }

    /// <summary>
    /// How good the present sources are: the log of their posterior with the amplitudes integrated out.
    /// </summary>
    public double LogPosterior()
    {
        (Source[] sources, SourcePrior prior) = ([.. State.Sources], problem.Prior);
        double LogOfPlace(Source source, int place) =>
            Math.Log(
                place == Source.Absent
                    ? State.Absence
                    : (1 - State.Absence)
                        * prior.Kernel(source.Spread, source.Center)[
                            Array.IndexOf(prior.Neighborhoods[source.Center].Features, place)
                        ]
            );
        return SourceRegression.Factored(problem, State, Correlations).Sum(own => own.LogEvidence)
            + sources
                .Select(
                    (source, before) =>
                        Math.Log(
                            SourcePrior.OneMore
                                * (before + 1)
                                * prior.ExtentChances(sources[..before])[source.Extent]
                                / (prior.Features * prior.Signs.Length)
                        ) + source.Places.Sum(place => LogOfPlace(source, place))
                )
                .Sum();
    }

    public void Dispose() => _correlations.Dispose();

    /// <param name="slot">The slot.</param>
    /// <param name="window">The choices, among which is the slot's present source.</param>
    /// <param name="logPrior">Of each, broadcast against [centers, signs, extents]; null if all are 0.</param>
    /// <param name="logPriorOfNone">The same for an empty slot.</param>
    private void Redraw(int slot, Window window, Tensor? logPrior, double logPriorOfNone)
    {
        cancellation.ThrowIfCancellationRequested();
        ChainState others = State.With(slot, null);
        var residuals = new Residuals(problem, others, Correlations);
        (SourceRegression[] regressions, var evidence) = (residuals.Regressions, new SourceEvidence(residuals, window));
        Tensor logs = logPrior is null ? evidence.LogOfGroups() : evidence.LogOfGroups().AddInPlace(logPrior);
        double logOfNone = evidence.LogOfNoSource + logPriorOfNone;
        double top = Math.Max(logs.Largest(), logOfNone);
        Tensor cumulative = logs.AddInPlace(-top).ExpOrZeroInPlace().view(-1).cumsum(0);
        Tensor total = cumulative.narrow(0, -1, 1);
        double[] noneOrSome = [Math.Exp(logOfNone - top), total.Total()];
        Source DrawSource()
        {
            (int rest, int extent) = Math.DivRem(
                searchsorted(cumulative, total.Times(1 - random.NextDouble())).DownloadIndices()[0],
                window.Extents.Length
            );
            (rest, int sign) = Math.DivRem(rest, problem.Prior.Signs.Length);
            (int spread, int center) = Math.DivRem(rest, window.Centers.Length);
            return evidence.DrawPlaces(spread, center, sign, extent, random);
        }

        for (int proposal = 0; proposal < Proposals; proposal++)
        {
            (Source? drawn, ChainState next) = (random.Pick(noneOrSome) == 0 ? null : DrawSource(), others.Copy());
            if (Array.TrueForAll(regressions, own => own.DrawAmplitudes(drawn, next.Slots, random) || IgnoresSigns))
            {
                State = next.With(slot, drawn);
                return;
            }
        }

        if (State.Slots[slot] is { } kept)
        {
            MoveTasksApart(
                slot,
                regressions,
                evidence.DrawPlaces(
                    kept.Spread,
                    Array.IndexOf(window.Centers, kept.Center),
                    Array.IndexOf(problem.Prior.Signs, kept.Sign),
                    Array.IndexOf(window.Extents, kept.Extent),
                    random
                )
            );
        }
    }

    /// <summary>
    /// With many tasks some sign is often wrong. While the center stays, each task can accept on its own.
    /// </summary>
    private void MoveTasksApart(int slot, SourceRegression[] regressions, Source drawn)
    {
        ChainState proposed = State.Copy().With(slot, drawn);
        Accept(
            proposed,
            Enumerable
                .Range(0, regressions.Length)
                .Where(task => regressions[task].DrawAmplitudes(drawn, proposed.Slots, random))
        );
    }

    /// <summary>Takes over some tasks' places and amplitudes from a state with the same sources.</summary>
    private void Accept(ChainState proposed, IEnumerable<int> tasks)
    {
        ChainState next = State.Copy();
        foreach (int task in tasks)
        {
            foreach ((Source from, Source to) in proposed.Sources.Zip(next.Sources))
            {
                (to.Places[task], to.Amplitudes[task]) = (from.Places[task], from.Amplitudes[task]);
            }
        }

        State = next;
    }
}
