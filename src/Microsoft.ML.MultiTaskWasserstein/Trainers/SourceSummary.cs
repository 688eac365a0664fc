using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Sampler;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>Sums the sampler's draws up in the user's units, features and instants.</summary>
internal sealed class SourceSummary
{
    /// <summary>The fraction of a source's probability that its neighbourhood and its radius hold.</summary>
    private const double Credibility = 0.95;

    /// <summary>Time courses are averaged over about so many draws times instants.</summary>
    private const int MostCourseValues = 30_000;

    private readonly Posterior _posterior;
    private readonly SourceProblem _problem;
    private readonly PlaceLayout _layout;
    private readonly int _instants;

    // The data of each task, with all of its instants and not only their leading components.
    private readonly SourceTask[] _windows;

    public SourceSummary(Posterior posterior)
    {
        _posterior = posterior;
        _problem = posterior.Problem;
        _layout = _problem.Prior.Layout;
        _instants = _problem.Tasks[0].Data.Instants;
        _windows = Array.ConvertAll(_problem.Tasks, sourceTask =>
            new SourceTask(sourceTask.Data, sourceTask.Columns, sourceTask.Data.Labels)
        );
        int tasks = _windows.Length;
        Weights = [.. Enumerable.Range(0, tasks * _instants).Select(_ => new double[_layout.Costs.Count])];
        NoiseLevels = new double[Weights.Length];
        Draw[] draws = Thinned(posterior.Draws);
        for (int task = 0; task < tasks; task++)
        {
            foreach (Draw draw in draws)
            {
                Add(draw.State, task, 1.0 / draws.Length);
            }
        }
    }

    /// <summary>The posterior mean, for each response.</summary>
    public double[][] Weights { get; }

    /// <summary>For each response, the deviation of all parts of the noise together.</summary>
    public double[] NoiseLevels { get; }

    /// <summary>
    /// For each task and feature. The channels of a place that a source can use all have the place's.
    /// </summary>
    public double[][] Probabilities() =>
        [
            .. _posterior.Probabilities.Select((ofPlaces, task) =>
            {
                double[] ofFeatures = new double[_layout.Costs.Count];
                for (int place = 0; place < ofPlaces.Length; place++)
                {
                    foreach ((_, int feature, _) in ofPlaces[place] > 0 ? ChannelsOf(place, task) : [])
                    {
                        ofFeatures[feature] = ofPlaces[place];
                    }
                }

                return ofFeatures;
            }),
        ];

    /// <summary>
    /// For each task, the size of the noise that looks like the design's fields, over that of the labels.
    /// </summary>
    public double[] LeadfieldErrors() =>
        [
            .. _problem.Tasks.Select((sourceTask, task) =>
                Math.Sqrt(
                    _problem.Shapes[task].LeadfieldNoise * sourceTask.Components
                        * _posterior.Draws.Average(draw => draw.State.NoiseVariances[task])
                )
            ),
        ];

    public ModelRecord.SourceRecord Describe(SourceGroup group)
    {
        (ChainState State, int Slot)[][] members = Array.ConvertAll(group.Slots, slots =>
            slots.Zip(_posterior.Draws, (slot, draw) => (draw.State, slot)).Where(entry => entry.slot >= 0).ToArray()
        );
        int center = Commonest(
            members
                .SelectMany(ofTask => ofTask)
                .Select(entry => _problem.Prior.Sites.All[entry.State.Slots[entry.Slot]!.Site].Center)
        );
        return new(group.Probability, _layout.MainFeature(center), [.. members.Select(DescribeIn)]);
    }

    private static int Commonest(IEnumerable<int> values) =>
        values.GroupBy(value => value).MaxBy(same => (same.Count(), -same.Key))!.Key;

    /// <summary>The unit vector along which [channels][instants] vary most, with its largest entry positive.</summary>
    private static double[] MainDirection(double[][] moments)
    {
        using var scope = NewDisposeScope();
        var compute = ComputeContext.On(CPU, 1);
        Tensor matrix = compute.Upload([.. moments.SelectMany(row => row)], moments.Length, moments[0].Length);
        double[] direction = linalg.svd(matrix, fullMatrices: false).U.select(1, 0).Download();
        int sign = Math.Sign(direction.MaxBy(Math.Abs));
        return Array.ConvertAll(direction, entry => (sign * entry) + 0);
    }

    private T[] Thinned<T>(T[] draws) =>
        [.. draws.Chunk(1 + (int)((long)draws.Length * _instants / MostCourseValues)).Select(chunk => chunk[0])];

    /// <summary>
    /// The channels that a place has in a task, each with the user's weight that is 1 for the sampler.
    /// </summary>
    private IEnumerable<(int Channel, int Feature, double Unit)> ChannelsOf(int place, int task) =>
        from channel in Enumerable.Range(0, _layout.Channels)
        let feature = _layout.Feature(place, channel)
        let data = _windows[task].Data
        where feature >= 0 && data.Design.Scales[feature] > 0
        select (channel, feature, data.LabelSize * data.Design.Scales[feature]);

    /// <summary>
    /// A state with amplitudes for every instant of a task. Signed ones are those that were drawn. Others are the mean
    /// given the places, from the whole window and not only from its components.
    /// </summary>
    private (ChainState State, SourceRegression Regression) OverWindow(ChainState drawn, int task)
    {
        ChainState state = drawn.Copy();
        var regression = new SourceRegression(_windows[task], task, state);
        if (!_problem.Prior.IsSigned)
        {
            regression.SetMeanAmplitudes();
        }

        return (state, regression);
    }

    /// <summary>A source's weight on each feature that it covers in a task, as a factor on a time course.</summary>
    private IEnumerable<(int Channel, int Feature, double Factor, int Start)> WeightsOf(Source source, int task) =>
        from place in _problem.Covered(source, task)
        from entry in ChannelsOf(place, task)
        let scale = _windows[task].Columns.Scales[source.Extent][source.Places[task]]
        select (entry.Channel, entry.Feature, entry.Unit * scale, entry.Channel * _instants);

    private void Add(ChainState drawn, int task, double fraction)
    {
        (ChainState state, SourceRegression regression) = OverWindow(drawn, task);
        TaskData data = _windows[task].Data;
        int tasks = _windows.Length;
        foreach (Source source in state.Sources)
        {
            foreach ((_, int feature, double unit, int start) in WeightsOf(source, task))
            {
                for (int instant = 0; instant < _instants; instant++)
                {
                    Weights[(instant * tasks) + task][feature] +=
                        fraction * unit * source.Amplitudes[task][start + instant];
                }
            }
        }

        // The sampler's rows are each divided by the root of their number.
        double rows = Math.Max(1, data.Rows);
        double factor = data.GivenRows / rows * (1 + (_problem.Shapes[task].LeadfieldNoise / rows));
        int response = task;
        foreach (double squares in regression.Unexplained())
        {
            NoiseLevels[response] += fraction * data.LabelSize * Math.Sqrt(squares * factor);
            response += tasks;
        }
    }

    private ModelRecord.TaskSourceRecord DescribeIn((ChainState State, int Slot)[] members, int task)
    {
        if (members.Length == 0)
        {
            return new(0, null, 0, [], []);
        }

        Source[] sources = Array.ConvertAll(members, member => member.State.Slots[member.Slot]!);
        int place = Commonest(sources.Select(source => source.Places[task]));
        Source[] there = Array.FindAll(sources, source => source.Places[task] == place);
        int extent = Commonest(there.Select(source => source.Extent));

        double[][] moments = [.. Enumerable.Range(0, _layout.Costs.Channels).Select(_ => new double[_instants])];
        (ChainState State, int Slot)[] averaged = Thinned([
            .. members.Where((_, index) => sources[index].Places[task] == place),
        ]);
        foreach ((ChainState drawn, int slot) in averaged)
        {
            Source source = OverWindow(drawn, task).State.Slots[slot]!;
            foreach ((int channel, _, double factor, int start) in WeightsOf(source, task))
            {
                VectorMath.AddScaled(
                    moments[_layout.ChannelInGeometry(channel)],
                    factor / averaged.Length,
                    source.Amplitudes[task].AsSpan(start)
                );
            }
        }

        double[] orientation = MainDirection(moments);
        double[] course =
        [
            .. Enumerable
                .Range(0, _instants)
                .Select(instant =>
                    moments.Zip(orientation, (ofChannel, fraction) => fraction * ofChannel[instant]).Sum()
                ),
        ];
        (int Place, double Chance)[] chances = PlaceChances.Of(
            _problem.Tasks[task].Columns,
            Array.ConvertAll(sources, source => source.Places[task]),
            place
        );
        double[] distances = _layout.DistancesFrom(place);
        return new(
            (double)members.Length / _posterior.Draws.Length,
            _layout.MainFeature(place),
            course.MaxBy(Math.Abs),
            [.. Credible(chances).Select(_layout.MainFeature)],
            [.. _problem.Covered(there.First(source => source.Extent == extent), task).Select(_layout.MainFeature)]
        )
        {
            Place = place < _layout.Placed ? place : -1,
            Radius = distances[Credible(chances.OrderBy(entry => distances[entry.Place])).Last()],
            Orientation = orientation,
            TimeCourse = course,
        };
    }

    /// <summary>The first places, until they hold the credible fraction.</summary>
    private static IEnumerable<int> Credible(IEnumerable<(int Place, double Chance)> chances)
    {
        double held = 0;
        foreach ((int place, double chance) in chances.TakeWhile(_ => held < Credibility))
        {
            held += chance;
            yield return place;
        }
    }
}
