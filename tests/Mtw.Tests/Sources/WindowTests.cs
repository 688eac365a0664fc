namespace Mtw.Tests;

/// <summary>Sources with channels and time courses.</summary>
public class WindowTests
{
    private const int Places = 40;
    private const int Rows = 50;

    private static readonly GroundMetric Line = GroundMetric.FromPoints(
        Numbers.ToMatrix(Numbers.Make(Places, place => new[] { 2.5 * place }))
    );

    private static readonly double[] Direction = [0.6, 0, 0.8];

    [Theory]
    [InlineData(1)]
    [InlineData(12)]
    [InlineData(200)]
    public void ASourceHasAPlaceAnOrientationAndATimeCourse(int instants)
    {
        var ml = Contexts.Create(0);
        IDataView data = View(ml, instants);
        MultiTaskTransformer fitted = Fit(ml, data, options => options.ChannelVariances = [0.5, 0.2, 1]);
        MultiTaskModelParameters model = fitted.Model;
        Assert.True(model.Summary is { Converged: true, RHat: <= 1.1, EffectiveSampleSize: > 20 });
        GroupSource[] sure =
        [
            .. model.Sources.Where(source => source.Probability > 0.5).OrderBy(source => source.Center),
        ];
        Assert.Equal([10, 11, 30, 30], sure.SelectMany(source => source.Tasks).Select(own => own.Place));
        for (int source = 0; source < 2; source++)
        {
            Assert.All(sure[source].Tasks, (own, task) =>
            {
                Assert.Equal(
                    [(3 * own.Place!.Value) + 2],
                    own.CredibleNeighborhood.Append(own.Feature!.Value).Distinct()
                );
                Assert.Equal(0, own.Radius);
                Close.Absolute(Direction, own.Orientation, 0.1);
                Close.Absolute(
                    Numbers.Make(instants, instant => Course(source, task, instant, instants)),
                    own.TimeCourse,
                    0.4
                );
                Assert.Equal(own.TimeCourse.MaxBy(Math.Abs), own.Amplitude);
                Close.Absolute([1, 1, 1], model.GetSourceProbabilities(task).Skip(3 * own.Place.Value).Take(3), 0.01);
            });
        }

        Assert.InRange(model.NoiseLevels!.Average(), 0.4, 0.6);
        Assert.Equal(instants * 2, model.NoiseLevels!.Count);
        Close.Absolute(
            data.GetColumn<float[]>("Label").SelectMany(row => row).Select(label => (double)label),
            ModelDescription.Scores(fitted, data).Select(score => (double)score),
            2.5
        );
        using var stream = new MemoryStream();
        ml.Model.Save(fitted, data.Schema, stream);
        Assert.Equal(
            model.Record.ToJson(),
            MultiTaskModelParameters.From(ml.Model.Load(stream, out _)).Record.ToJson()
        );
    }

    /// <summary>
    /// Each instant nearly repeats the last. Counted as new evidence, any chance pattern would be certain.
    /// </summary>
    [Fact]
    public void NoiseThatIsCorrelatedInTimeGivesNoConfidentSource()
    {
        for (int seed = 0; seed < 4; seed++)
        {
            var ml = Contexts.Create(seed);
            Assert.All(Fit(ml, View(ml, 100, size: 0, seed: seed, memory: 0.995)).Model.Sources, source =>
                Assert.InRange(source.Probability, 0, 0.9)
            );
        }
    }

    [Fact]
    public void AVarianceOfZeroLeavesAChannelOut()
    {
        var ml = Contexts.Create(0);
        MultiTaskModelParameters model = Fit(ml, View(ml, 3), options => options.ChannelVariances = [1, 0, 1]).Model;
        Assert.All(
            model.GetWeights(0, 1).Zip(model.GetSourceProbabilities(0)).Where((_, feature) => feature % 3 == 1),
            own => Assert.Equal((0, 0), own)
        );
        Assert.Contains(model.Sources, source => source.Tasks[0] is { Feature: 30, Place: 10, Probability: > 0.95 });
    }

    [Fact]
    public void AnUnplacedFeatureIsASourceWithNoPlace()
    {
        var ml = Contexts.Create(0);
        GroundMetric metric = GroundMetric.Grid(30).WithChannels(3).WithUnplacedFeatures(30);
        TaskSource[] found =
        [
            .. Fit(ml, View(ml, 3), options => options.GroundMetric = metric)
                .Model.Sources.Select(source => source.Tasks[0])
                .Where(own => own.Probability > 0.5),
        ];
        Assert.Equal([(30, 10), (90, null), (92, null)], found.Select(own => (own.Feature, own.Place)).Order());
    }

    [Fact]
    public void TheRadiusIsInTheGeometrysOwnUnits()
    {
        Trial trial = SourceSetup.Clear();
        foreach (float[] row in trial.Designs.SelectMany(design => design))
        {
            row[12] = row[10];
        }

        double[,] points = Numbers.ToMatrix(Numbers.Make(SourceSetup.Features, place => new[] { 0, 2.5 * place }));
        int[,] edges = Numbers.ToMatrix(Numbers.Make(SourceSetup.Features - 1, edge => new[] { edge, edge + 1 }));
        (GroundMetric Metric, double Radius)[] cases =
        [
            (SourceSetup.Line, 2),
            (GroundMetric.FromPoints(points, exponent: 3), 5),
            (GroundMetric.FromGraph(SourceSetup.Features, edges, Numbers.Make(edges.GetLength(0), _ => 7.0)), 14),
        ];
        Assert.All(cases, own =>
            Assert.Equal(
                own.Radius,
                SourceSetup.Fit(trial, own.Metric).Sources.First(source => source.Center < 20).Tasks[0].Radius,
                1e-9
            )
        );
    }

    [Fact]
    public void ASourceIsOneEntryWhateverItsSign()
    {
        Trial trial = SourceSetup.Clear();
        foreach (float[] row in trial.Designs.SelectMany(design => design))
        {
            row[11] = -row[10];
        }

        GroupSource source = Assert.Single(SourceSetup.Fit(trial).Sources, source =>
            source.Center < 20 && source.Probability > 0.3
        );
        Assert.Equal(1, source.Probability);
        Assert.Equal([10, 11], source.Tasks[0].CredibleNeighborhood.Order());
    }

    [Fact]
    public void OnAFineMeshTheTasksMayLieAsFarApartAsOnACoarseOne()
    {
        double Reach(int side)
        {
            GroundMetric grid = GroundMetric.Grid([side, side], CostNormalization.None);
            var sites = new Sites(grid.Costs, Neighborhood.AllOf(grid.Costs, 1, default), default);
            int middle = side / 2 * (side + 1);
            Site widest = sites.Around(middle).Select(site => sites.All[site]).MaxBy(site => site.Kernel.Length)!;
            return Math.Sqrt(grid.GetCost(widest.Places[widest.Kernel.Length - 1], widest.Center)) / side;
        }

        Close.Relative([Reach(48), Reach(48)], [Reach(90), Reach(120)], 0.1);
    }

    [Fact]
    public void GapsAndMeaninglessSettingsAreNamed()
    {
        var ml = Contexts.Create(0);
        void Refuses(string phrase, int instants, Action<SourceLocalizationOptions> adjust) =>
            Close.Fails<ArgumentException>(() => Fit(ml, View(ml, instants), adjust), phrase);
        Assert.All(new double[][] { [1, 1], [0, 0, 0], [1, -1, 1], [1, double.NaN, 1] }, variances =>
            Refuses("ChannelVariances", 1, options => options.ChannelVariances = variances)
        );
        Refuses("several channels has no sign", 1, options => options.EnforceNonNegativity = true);
        Refuses("is a window", 2, options =>
            (options.EnforceNonNegativity, options.ChannelVariances) = (true, [0, 0, 1])
        );

        List<string> log = [];
        ml.Log += (_, message) => log.Add(message.RawMessage);
        Assert.True(Fit(ml, View(ml, 3, isMissing: (row, instant) => row == instant)).Model.Summary.Converged);
        Assert.Contains(log, line => line.StartsWith("3 rows of task '0' lack some instant", StringComparison.Ordinal));
        Close.Fails<ArgumentException>(
            () => Fit(ml, View(ml, 3, isMissing: (row, instant) => row % 3 == instant)),
            "No row is left"
        );
    }

    [Fact]
    public void AWindowThroughParcelsGivesTheSameModelToTheBit()
    {
        string Record(IJobExecutor? executor)
        {
            var ml = Contexts.Create(0);
            return Fit(ml, View(ml, 5), options => options.Executor = executor).Model.Record.ToJson();
        }

        Assert.Equal(Record(null), Record(new ParcelExecutor()));
    }

    /// <summary>A bump and, with the other sign in the second task, a ramp.</summary>
    private static double Course(int source, int task, int instant, int instants) =>
        (instant + 0.5) / instants is var time && source == 0
            ? 3 * Math.Sin(Math.PI * time)
            : (2 - (4 * task)) * (0.5 + time);

    private static IDataView View(
        MLContext ml,
        int instants,
        double size = 1,
        int seed = 0,
        double memory = 0.8,
        Func<int, int, bool>? isMissing = null
    )
    {
        var random = new Random(seed);
        float[][][] designs = Numbers.Make(2, _ =>
            Numbers.Make(Rows, _ => Numbers.Make(3 * Places, _ => (float)random.NextGaussian()))
        );
        float[] Labels(int task, int index)
        {
            double Field(int place) =>
                Direction.Zip(designs[task][index].Skip(3 * place), (share, value) => share * value).Sum();
            double noise = random.NextGaussian();
            return Numbers.Make(instants, instant =>
            {
                noise = (memory * noise) + (Math.Sqrt(1 - (memory * memory)) * random.NextGaussian());
                double signal =
                    (Field(10 + task) * Course(0, task, instant, instants))
                    + (Field(30) * Course(1, task, instant, instants));
                return isMissing?.Invoke(index, instant) == true ? float.NaN : (float)((size * signal) + (0.5 * noise));
            });
        }

        return Views.Windows(ml, designs, Numbers.Make(2, task => Numbers.Make(Rows, row => Labels(task, row))));
    }

    private static MultiTaskTransformer Fit(
        MLContext ml,
        IDataView data,
        Action<SourceLocalizationOptions>? adjust = null
    )
    {
        var options = new SourceLocalizationOptions { GroundMetric = Line.WithChannels(3), TaskColumnName = "Task" };
        adjust?.Invoke(options);
        return ml.Regression.Trainers.SourceLocalization(options).Fit(data);
    }
}
