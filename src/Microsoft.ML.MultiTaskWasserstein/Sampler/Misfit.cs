using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// What the sources of one task's best draw leave unexplained, and how large each part of that noise is.
/// </summary>
internal sealed class Misfit
{
    /// <summary>
    /// Of two sources with similar fields, one is dropped if it adds less than this fraction of what both explain. It
    /// then only makes up for the other's offset.
    /// </summary>
    private const double TwinsFraction = 0.25;

    private readonly NoiseShape _ofFields;
    private readonly int[] _places;

    // Each source's field has this energy, over the noise's variance σ².
    private readonly double[] _energies;

    /// <param name="problem">Under the present shapes.</param>
    /// <param name="task">The task's index.</param>
    /// <param name="draws">Under those shapes.</param>
    /// <param name="mergesTwins">Whether twin sources are taken for one that lies between them.</param>
    public Misfit(SourceProblem problem, int task, IEnumerable<Draw> draws, bool mergesTwins)
    {
        using var scope = NewDisposeScope();
        SourceTask sourceTask = problem.Tasks[task];
        (TaskData data, SourceDesign design) = (sourceTask.Data, sourceTask.Data.Design);

        // A source's center is chosen once for all tasks, so each task bears an equal part of its log prior.
        double price = 1 + (Math.Log(problem.Prior.Places) / problem.Tasks.Length);
        double Level(ChainState state) =>
            new SourceRegression(sourceTask, task, state).LogEvidence
            - (price * state.Sources.Count(one => one.IsIn(task)));
        ChainState best = draws.Select(draw => draw.State).MaxBy(Level)!.Copy();
        Source[] sources = StrongestFirst(sourceTask, task, mergesTwins ? WithoutTwins(sourceTask, task, best) : best);
        Tensor[] columns = Array.ConvertAll(sources, source => ColumnsOf(problem, task, source));
        Tensor residual = design.Compute.Upload(
            data.Mixed(problem.Shapes[task].TimeWhitener),
            sourceTask.Components,
            design.Rows
        );
        double ridge =
            best.Ridge(task) * Math.Exp(sourceTask.Columns.Whitening.LogDeterminant / Math.Max(1, data.Rows));
        (double fieldNoise, int count) = new NoiseSize(design.Fields, residual, data.Rows).Beside(
            columns,
            ridge,
            price
        );
        _ofFields = problem.Shapes[task] with { FieldNoise = fieldNoise, Places = [], OffsetNoise = [] };

        sources = sources[..count];
        new SourceRegression(sourceTask, task, best with { Slots = sources }).SetAmplitudesByResidual();
        _places = Array.ConvertAll(sources, source => source.Places[task]);
        double[] energies = new double[count];
        for (int index = 0; index < count; index++)
        {
            Tensor amplitudes = design.Compute.Upload(
                sources[index].Amplitudes[task],
                problem.Prior.Channels,
                sourceTask.Components
            );
            Tensor field = amplitudes.t().mm(columns[index]);
            energies[index] = field.Inner(field);
            residual.sub_(field);
        }

        Residual = residual.Download();
        Tensor whitened = design.Fields.Whiten(residual, fieldNoise);
        double noise = (whitened.Inner(whitened) + SourceTask.NoiseFloor) / Math.Max(1, data.Rows);
        _energies = Array.ConvertAll(energies, energy => energy / noise);
        if (_energies.Sum() > 0)
        {
            // Most tasks must show offsets, so each needs less evidence the more there are.
            using var unit = new Whitening(design, problem.Prior, Shape(offsetFraction: 1));
            double significant = NoiseSize.Significant / Math.Min(3, problem.Tasks.Length);
            OffsetFraction = new NoiseSize(unit.Offsets!, whitened, data.Rows, significant).Alone() / _energies.Sum();
        }
    }

    /// <summary>What the sources leave of the labels, before whitening over the rows: [components, rows].</summary>
    public double[] Residual { get; }

    /// <summary>The likeliest offset noise of a source, as a fraction of its field's energy.</summary>
    public double OffsetFraction { get; }

    public NoiseShape Shape(double offsetFraction) =>
        offsetFraction * _energies.Sum() > 0
            ? _ofFields with
            {
                Places = _places,
                OffsetNoise = Array.ConvertAll(_energies, energy => offsetFraction * energy),
            }
            : _ofFields;

    /// <summary>Drops each source that has a twin which explains nearly as much alone as the two do together.</summary>
    private static ChainState WithoutTwins(SourceTask sourceTask, int task, ChainState state)
    {
        double Left(ChainState sources) => new SourceRegression(sourceTask, task, sources).Unexplained().Sum();
        int[] present = Array.FindAll(state.Occupied, slot => state.Slots[slot]!.IsIn(task));
        foreach (int slot in present.OrderBy(slot => Left(state.With(slot, null))).ToArray())
        {
            ChainState without = state.With(slot, null);
            int[] twins = sourceTask.Columns.Twins(state.Slots[slot]!.Places[task]);
            bool StandsIn(int other) =>
                twins.Contains(without.Slots[other]!.Places[task])
                && Left(without) - Left(state) < TwinsFraction * (Left(without.With(other, null)) - Left(state));
            state = Array.Exists(without.Occupied, StandsIn) ? without : state;
        }

        return state;
    }

    /// <summary>The task's sources, by how much is lost without each.</summary>
    private static Source[] StrongestFirst(SourceTask sourceTask, int task, ChainState state) =>
        [
            .. state
                .Occupied.Where(slot => state.Slots[slot]!.IsIn(task))
                .OrderByDescending(slot =>
                    new SourceRegression(sourceTask, task, state.With(slot, null)).Unexplained().Sum()
                )
                .Select(slot => state.Slots[slot]!),
        ];

    /// <summary>A source's columns before whitening, [channels, rows].</summary>
    private static Tensor ColumnsOf(SourceProblem problem, int task, Source source)
    {
        SourceTask sourceTask = problem.Tasks[task];
        return sourceTask
            .Data.Design.Columns(problem.Prior.Patch(source.Extent, source.Places[task]).ToArray())
            .reshape(-1, problem.Prior.Channels, sourceTask.Data.Design.Rows)
            .sum(dim: 0)
            .MultiplyInPlace(sourceTask.Columns.Scales[source.Extent][source.Places[task]]);
    }
}
