namespace Benchmarks;

/// <summary>A response in recorded MEG noise, with where its sources are known or expected to be.</summary>
/// <param name="Leadfields">For each subject: sensors × (two tangents and the normal of each place).</param>
/// <param name="Measurements">For each subject: sensors × instants.</param>
/// <param name="Positions">For each subject and place, in millimetres.</param>
/// <param name="Truth">For each subject and source, the points where it may be.</param>
/// <param name="TruePlaces">For each subject and source, the place whose cell holds it; null in a recording.</param>
internal sealed record RecordedMeg(
    float[][][] Leadfields,
    float[][][] Measurements,
    float[][][] Positions,
    float[][][][] Truth,
    int[][]? TruePlaces
)
{
    /// <summary>The 12 trials of a condition: 3 subjects with 3 made-up sources each.</summary>
    public static RecordedMeg[] SemiReal(string data, string condition)
    {
        float[][] Read(string name) => Array(data, "semi-real", name);
        float[][][] leadfields = Numbers.Make(3, subject => Read($"leadfield-{subject}"));
        float[][][] positions = Numbers.Make(3, subject => Read($"positions-{subject}"));
        int sensors = leadfields[0].Length;
        return
        [
            .. Read($"{condition}-measurements")
                .Zip(Read($"{condition}-truth"), Read($"{condition}-truth-place"))
                .Select(trial => new RecordedMeg(
                    leadfields,
                    [.. trial.First.Chunk(trial.First.Length / 3 / sensors).Chunk(sensors)],
                    positions,
                    [.. trial.Second.Chunk(3).Select(point => new[] { point }).Chunk(3)],
                    [.. trial.Third.Select(place => (int)place).Chunk(3)]
                )),
        ];
    }

    /// <summary>The real response to a tone in the right ear. Its landmarks are the two Heschl's gyri.</summary>
    public static RecordedMeg Tone(string data) => Recording(data, "aud-right", 0.027, landmarks: 2);

    /// <summary>That to the right visual field. Its landmark is the left V1.</summary>
    public static RecordedMeg Visual(string data) => Recording(data, "vis-right", 0.014, landmarks: 1);

    /// <summary>A response in a window around its peak at 92 ms.</summary>
    public static RecordedMeg Recording(string data, string name, double halfWidth, int landmarks)
    {
        float[] times = [.. Array(data, name, "times").Select(row => row[0])];
        float[] InWindow(float[] row) => [.. row.Where((_, index) => Math.Abs(times[index] - 0.092) <= halfWidth)];
        return new(
            [Array(data, "head", "leadfield")],
            [[.. Array(data, name, "measurements").Select(InWindow)]],
            [Array(data, "head", "positions")],
            [Numbers.Make(landmarks, index => Array(data, name, $"landmark-{index}"))],
            null
        );
    }

    /// <summary>The mesh of the folder semi-real or head.</summary>
    public static GroundMetric Mesh(string data, string folder)
    {
        T[,] Read<T>(string name, Converter<float, T> convert) =>
            Numbers.ToMatrix([.. Array(data, folder, name).Select(row => System.Array.ConvertAll(row, convert))]);
        return GroundMetric.FromMesh(Read("positions", value => (double)value), Read("triangles", index => (int)index));
    }

    /// <summary>With the settings that <c>mtw sources</c> gives a loose orientation.</summary>
    public MultiTaskModelParameters Fit(GroundMetric mesh, int seed, int? threads = null)
    {
        var ml = Contexts.Create(seed);
        var options = new SourceLocalizationOptions
        {
            GroundMetric = mesh.WithChannels(3),
            ChannelVariances = [0.2, 0.2, 1],
            TaskColumnName = nameof(Views.WindowRow.Task),
            FitIntercept = false,
            FeaturesShareAUnit = true,
            NumberOfThreads = threads,
        };
        return ml
            .Regression.Trainers.SourceLocalization(options)
            .Fit(Views.Windows(ml, Leadfields, Measurements))
            .Model;
    }

    /// <summary>From a place to one of a subject's true sources, in millimetres.</summary>
    public double Distance(int subject, int place, int source) =>
        Truth[subject][source]
            .Min(point => Math.Sqrt(point.Zip(Positions[subject][place], (a, b) => (a - b) * (a - b)).Sum()));

    /// <summary>The counts that the goals for finding sources are stated in.</summary>
    /// <param name="listed">
    /// For each subject, each source's place and, if the method gives one, its neighbourhood.
    /// </param>
    public Tally Score(Func<int, (int Place, int[] Neighborhood)[]> listed)
    {
        const double Near = 10;
        var tally = new Tally(Truth.Length, 0, 0, 0, 0, 0, 0);
        for (int subject = 0; subject < Truth.Length; subject++)
        {
            (int Place, int[] Neighborhood)[] own = listed(subject);
            int[] sources = Numbers.Make(Truth[subject].Length, source => source);
            (int Source, int[] Neighborhood)[] found =
            [
                .. from source in sources
                from nearest in own.OrderBy(one => Distance(subject, one.Place, source)).Take(1)
                where Distance(subject, nearest.Place, source) <= Near
                select (source, nearest.Neighborhood),
            ];
            tally += new Tally(
                0,
                own.Length,
                own.Count(one => sources.All(source => Distance(subject, one.Place, source) > Near)),
                sources.Length,
                found.Length,
                found.Count(one => one.Neighborhood.Contains(TruePlaces![subject][one.Source])),
                found.Sum(one => one.Neighborhood.Length)
            );
        }

        return tally;
    }

    /// <summary>The score of the sources that are more likely than not.</summary>
    public Tally Score(MultiTaskModelParameters model) =>
        Score(subject =>
            [
                .. from source in model.Sources
                let own = source.Tasks[subject]
                where own.Probability > 0.5
                select (own.Place!.Value, own.CredibleNeighborhood.Select(feature => feature / 3).ToArray()),
            ]
        );

    public static float[][] Array(string data, string folder, string name) =>
        new NpyArray(Path.Combine(data, "recorded-meg", folder, name + ".npy")).Rows();

    /// <param name="Subjects">How many were scored.</param>
    /// <param name="Listed">The sources that were listed.</param>
    /// <param name="Wrong">Those over 10 mm from every true one.</param>
    /// <param name="True">The true sources.</param>
    /// <param name="Found">Those within 10 mm of a listed one.</param>
    /// <param name="Held">Those of them whose place is in that one's neighbourhood.</param>
    /// <param name="Neighbors">The places in those neighbourhoods.</param>
    public readonly record struct Tally(
        int Subjects,
        int Listed,
        int Wrong,
        int True,
        int Found,
        int Held,
        int Neighbors
    )
    {
        public static Tally operator +(Tally a, Tally b) =>
            new(
                a.Subjects + b.Subjects,
                a.Listed + b.Listed,
                a.Wrong + b.Wrong,
                a.True + b.True,
                a.Found + b.Found,
                a.Held + b.Held,
                a.Neighbors + b.Neighbors
            );
    }
}
