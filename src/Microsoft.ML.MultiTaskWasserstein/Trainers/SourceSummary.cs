using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Sampler;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>Sums the sampler's draws up in the user's units, features and instants.</summary>
internal sealed class SourceSummary
{
    private readonly Posterior _posterior;
    private readonly SourceProblem _problem;
    private readonly PlaceLayout _layout;
    private readonly int _instants;

    private readonly SourceCourses[] _courses;

    public SourceSummary(Posterior posterior)
    {
        _posterior = posterior;
        _problem = posterior.Problem;
        _layout = _problem.Prior.Layout;
        _instants = _problem.Tasks[0].Data.Instants;
        int tasks = _problem.Tasks.Length;
        _courses = [.. Enumerable.Range(0, tasks).Select(task => new SourceCourses(_problem, task))];
        Weights = [.. Enumerable.Range(0, tasks * _instants).Select(_ => new double[_layout.Costs.Count])];
        NoiseLevels = new double[Weights.Length];
        Draw[] draws = _courses[0].Thinned(posterior.Draws);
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
                    foreach ((_, int feature, _) in ofPlaces[place] > 0 ? _courses[task].ChannelsOf(place) : [])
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

    private void Add(ChainState drawn, int task, double fraction)
    {
        (ChainState state, SourceRegression regression) = _courses[task].OverWindow(drawn);
        TaskData data = _problem.Tasks[task].Data;
        int tasks = _courses.Length;
        foreach (Source source in state.Sources)
        {
            foreach ((int channel, int feature, double unit) in _courses[task].WeightsOf(source))
            {
                for (int instant = 0; instant < _instants; instant++)
                {
                    Weights[(instant * tasks) + task][feature] +=
                        fraction * unit * source.Amplitudes[task][(channel * _instants) + instant];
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

        (ChainState State, int Slot)[] averaged =
        [
            .. members.Where((_, index) => sources[index].Places[task] == place),
        ];
        SourceCourses courses = _courses[task];
        (double[] orientation, double[] course) = courses.Mean(averaged);
        (double[] low, double[] high) = courses.Band(members, course);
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
            TimeCourseLow = low,
            TimeCourseHigh = high,
        };
    }

    /// <summary>The first places, until they hold the credible fraction.</summary>
    private static IEnumerable<int> Credible(IEnumerable<(int Place, double Chance)> chances)
    {
        double held = 0;
        foreach ((int place, double chance) in chances.TakeWhile(_ => held < SourceCourses.Credibility))
        {
            held += chance;
            yield return place;
        }
    }
}
