using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>One task's drawn sources as weights and time courses, in the user's units, channels and instants.</summary>
internal sealed class SourceCourses(SourceProblem problem, int task)
{
    /// <summary>The probability that a neighbourhood, a radius or an interval holds.</summary>
    public const double Credibility = 0.95;

    /// <summary>Time courses are averaged over about so many draws times instants.</summary>
    private const int MostValues = 30_000;

    private readonly PlaceLayout _layout = problem.Prior.Layout;

    // The task with all of its instants, and not only their leading components.
    private readonly SourceTask _window = new(
        problem.Tasks[task].Data,
        problem.Tasks[task].Columns,
        problem.Tasks[task].Data.Labels
    );

    public T[] Thinned<T>(T[] draws) =>
        [.. draws.Chunk(1 + (int)((long)draws.Length * _window.Components / MostValues)).Select(chunk => chunk[0])];

    /// <summary>The channels that a place has, each with the user's weight that is 1 for the sampler.</summary>
    public IEnumerable<(int Channel, int Feature, double Unit)> ChannelsOf(int place) =>
        from channel in Enumerable.Range(0, _layout.Channels)
        let feature = _layout.Feature(place, channel)
        where feature >= 0 && _window.Data.Design.Scales[feature] > 0
        select (channel, feature, _window.Data.LabelUnit * _window.Data.Design.Scales[feature]);

    /// <summary>A source's weight on each feature that it covers, as a factor on that channel's amplitudes.</summary>
    public IEnumerable<(int Channel, int Feature, double Factor)> WeightsOf(Source source) =>
        from place in problem.Covered(source, task)
        from entry in ChannelsOf(place)
        select (entry.Channel, entry.Feature, entry.Unit * _window.Columns.Scales[source.Extent][source.Places[task]]);

    /// <summary>
    /// A state with amplitudes for every instant. Signed ones are those that were drawn. Others are the mean given the
    /// places or, with random numbers, a draw.
    /// </summary>
    public (ChainState State, SourceRegression Regression) OverWindow(ChainState drawn, Random? random = null)
    {
        ChainState state = drawn.Copy();
        var regression = new SourceRegression(_window, task, state);
        if (!problem.Prior.IsSigned)
        {
            regression.SetAmplitudesByResidual(random);
        }

        return (state, regression);
    }

    /// <summary>The main direction of a source's mean moment in some draws, and its course along that.</summary>
    public (double[] Orientation, double[] Course) Mean((ChainState State, int Slot)[] draws)
    {
        double[][] moments = Moments([
            .. Thinned(draws).Select(draw => OverWindow(draw.State).State.Slots[draw.Slot]!),
        ]);
        double[] orientation = MainDirection(moments);
        return (orientation, Along(orientation, moments));
    }

    /// <summary>
    /// The central 95% of a source's time courses, at all its places and extents. Each is taken along its own
    /// direction, since channels and signs differ from place to place, and turned to agree with the listed course. The
    /// rows may see only a part of the moment, as MEG does not see a radial one. The chain's own draw has the rest, so
    /// the course is divided by the cosine between that draw's direction and the mean's.
    /// </summary>
    public (double[] Low, double[] High) Band((ChainState State, int Slot)[] draws, double[] course)
    {
        var random = new Random(0);
        double[][] courses = Array.ConvertAll(Thinned(draws), draw =>
        {
            (double[] direction, double[] mean) = Mean([draw]);
            double cosine = VectorMath.Dot(direction, MainDirection(Moments([draw.State.Slots[draw.Slot]!])));
            double factor = Math.CopySign(1 / Math.Max(0.1, Math.Abs(cosine)), VectorMath.Dot(mean, course));
            double[][] drawn = Moments([OverWindow(draw.State, random).State.Slots[draw.Slot]!]);
            return Array.ConvertAll(Along(direction, drawn), value => factor * value);
        });
        int tail = (int)((1 - Credibility) / 2 * courses.Length);
        double[][] sorted = [.. course.Select((_, instant) => courses.Select(own => own[instant]).Order().ToArray())];
        return (
            [.. sorted.Zip(course, (values, listed) => Math.Min(listed, values[tail]))],
            [.. sorted.Zip(course, (values, listed) => Math.Max(listed, values[^(tail + 1)]))]
        );
    }

    private static double[] Along(double[] direction, double[][] moments) =>
        [.. moments[0].Select((_, instant) => moments.Zip(direction, (own, share) => share * own[instant]).Sum())];

    /// <summary>The unit vector along which [channels][instants] vary most, with its largest entry positive.</summary>
    private static double[] MainDirection(double[][] moments)
    {
        if (moments.Length == 1)
        {
            return [1];
        }

        using var scope = NewDisposeScope();
        Tensor matrix = ComputeContext
            .On(CPU, 1)
            .Upload([.. moments.SelectMany(row => row)], moments.Length, moments[0].Length);
        double[] direction = linalg.svd(matrix, fullMatrices: false).U.select(1, 0).Download();
        int sign = Math.Sign(direction.MaxBy(Math.Abs));
        return Array.ConvertAll(direction, entry => (sign * entry) + 0);
    }

    /// <summary>
    /// The sources' mean weights, summed over their places: for each channel, over the instants or components.
    /// </summary>
    private double[][] Moments(Source[] sources)
    {
        int length = sources[0].Amplitudes[task].Length / _layout.Channels;
        double[][] moments = [.. Enumerable.Range(0, _layout.Costs.Channels).Select(_ => new double[length])];
        foreach (Source source in sources)
        {
            foreach ((int channel, _, double factor) in WeightsOf(source))
            {
                VectorMath.AddScaled(
                    moments[_layout.ChannelInGeometry(channel)],
                    factor / sources.Length,
                    source.Amplitudes[task].AsSpan(channel * length)
                );
            }
        }

        return moments;
    }
}
