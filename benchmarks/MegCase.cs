using System.IO.Compression;

namespace Benchmarks;

/// <summary>One window on the recorded head, with its true sources.</summary>
/// <param name="Name">Of the case, or of its kind.</param>
/// <param name="Response">Its measurements, and the active points of each source.</param>
/// <param name="Amplitudes">Of each source, in nAm; empty for a real response.</param>
internal sealed record MegCase(string Name, RecordedMeg Response, double[] Amplitudes)
{
    /// <summary>The ways in which <see cref="Draw"/> breaks the model.</summary>
    public static readonly string[] Kinds = ["few trials", "correlated pair", "patches", "other activity"];

    private const int Instants = 33;

    /// <summary>From an .npz file of the folder cases.</summary>
    public static MegCase Read(string path, Head head)
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory();
        try
        {
            ZipFile.ExtractToDirectory(path, folder.FullName);
            string In(string name) => Path.Combine(folder.FullName, name + ".npy");

            // A file that is only a header holds an empty array.
            float[][] Rows(string name) =>
                new FileInfo(In(name)) is { Exists: true, Length: > 128 } ? new NpyArray(In(name)).Rows() : [];
            long trials = BitConverter.ToInt64(File.ReadAllBytes(In("nave")).AsSpan()[^8..]);
            return new(
                Path.GetFileNameWithoutExtension(path),
                head.Response(
                    Rows("Y"),
                    trials,
                    Rows("pts") is [_, ..] points
                        ? [.. points.GroupBy(point => point[0], (_, own) => own.Select(point => point[1..]).ToArray())]
                        : [.. Rows("truth").Chunk(1)]
                ),
                [.. Rows("amps").Select(row => (double)row[0])]
            );
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    /// <summary>
    /// Two or three sources of 20 to 50 nAm, in sums of the recorded baselines. Each is a mixture of its place and the
    /// nearest one, so that it is on no place exactly; a patch covers 8 mm around it, at twice the amplitude.
    /// </summary>
    public static MegCase Draw(string kind, int seed, Head head)
    {
        var random = new Random((100 * seed) + Array.IndexOf(Kinds, kind));
        int trials = kind switch { "few trials" => 5, "correlated pair" => 15, _ => 60 };
        List<int> centers = [];
        while (centers.Count < (kind is "correlated pair" or "patches" ? 2 : 3))
        {
            int place = head.Audible[random.Next(head.Audible.Length)];
            centers.AddRange(centers.All(other => head.Distance(place, other) > 35) ? [place] : []);
        }

        float[][] measured = head.Noise(Instants, random);
        void Add(int place, double[] course)
        {
            for (int sensor = 0; sensor < measured.Length; sensor++)
            {
                double gain = Math.Sqrt(trials) * head.Leadfield[sensor][(3 * place) + 2];
                measured[sensor] =
                [
                    .. measured[sensor].Zip(course, (value, moment) => (float)(value + (gain * moment))),
                ];
            }
        }

        double[] Bump(double height, double middle) =>
            Numbers.Make(Instants, instant => height * Math.Exp(-Math.Pow((instant - middle) / 7, 2) / 2));
        double[] amplitudes = [.. centers.Select(_ => (kind == "patches" ? 2 : 1) * (20 + (30 * random.NextDouble())))];
        List<float[][]> truth = [];
        foreach ((int center, double amplitude) in centers.Zip(amplitudes))
        {
            double middle = kind == "correlated pair" ? 16 : 8 + (16 * random.NextDouble());
            int[] near = [.. Enumerable.Range(0, head.Positions.Length).OrderBy(place => head.Distance(center, place))];
            double[] shares = kind == "patches"
                ? [.. near.TakeWhile(place => head.Distance(center, place) <= 8).Select(_ => 1.0)]
                : [1, 0.5 * random.NextDouble()];
            truth.Add([.. near.Take(shares.Length).Select(place => head.Positions[place])]);
            foreach ((int place, double share) in near.Zip(shares))
            {
                Add(place, Bump(amplitude * share / shares.Sum(), middle));
            }
        }

        for (int other = 0; other < (kind == "other activity" ? 300 : 0); other++)
        {
            Add(random.Next(head.Positions.Length), Bump(0.6 * random.NextGaussian(), Instants * random.NextDouble()));
        }

        return new(kind, head.Response(measured, trials, [.. truth]), amplitudes);
    }

    /// <summary>Each listed source, with the true one that is nearest to it and the millimetres to that.</summary>
    public (TaskSource Listed, int True, double Distance)[] Match(MultiTaskModelParameters model) =>
        [
            .. model.Sources.Select(source =>
                Response
                    .Truth[0]
                    .Select(
                        (_, index) =>
                            (
                                source.Tasks[0],
                                index,
                                Distance: Response.Distance(0, source.Tasks[0].Place!.Value, index)
                            )
                    )
                    .DefaultIfEmpty((source.Tasks[0], index: -1, Distance: double.PositiveInfinity))
                    .MinBy(match => match.Distance)
            ),
        ];

    public bool Holds(TaskSource listed, int source) =>
        Math.CopySign(Amplitudes[source], listed.Amplitude) is var truth
        && listed.AmplitudeLow <= truth
        && truth <= listed.AmplitudeHigh;

    /// <summary>The recorded subject's cortex, leadfield and noise.</summary>
    public sealed class Head
    {
        private const int BaselineInstants = 120;

        private readonly float[][][] _baselines;

        public Head(string data)
        {
            Mesh = RecordedMeg.Mesh(data, "head");
            (Leadfield, Positions) = (
                RecordedMeg.Array(data, "head", "leadfield"),
                RecordedMeg.Array(data, "head", "positions")
            );
            _baselines = Array.ConvertAll(["aud-right", "vis-right"], name =>
                RecordedMeg.Array(data, name, "measurements")
            );
            Audible =
            [
                .. Enumerable
                    .Range(0, Positions.Length)
                    .OrderBy(place => Leadfield.Sum(row => Math.Pow(row[(3 * place) + 2], 2)))
                    .Skip(Positions.Length / 3),
            ];
        }

        public GroundMetric Mesh { get; }

        /// <summary>Whitened for one trial.</summary>
        public float[][] Leadfield { get; }

        public float[][] Positions { get; }

        /// <summary>The two thirds of the places that the sensors see best.</summary>
        public int[] Audible { get; }

        public double Distance(int first, int second) =>
            Math.Sqrt(Positions[first].Zip(Positions[second], (a, b) => (a - b) * (a - b)).Sum());

        public RecordedMeg Response(float[][] measured, long trials, float[][][] truth) =>
            new(
                [Array.ConvertAll(Leadfield, row => Array.ConvertAll(row, gain => gain * MathF.Sqrt(trials)))],
                [measured],
                [Positions],
                [truth],
                null
            );

        /// <summary>A signed sum of four random stretches from before the stimuli, of size about 1.</summary>
        public float[][] Noise(int instants, Random random)
        {
            var parts = Numbers.Make(4, part =>
                (
                    Rows: _baselines[part % 2],
                    Start: random.Next(BaselineInstants - instants),
                    Sign: random.Next(2) - 0.5f
                )
            );
            return Numbers.Make(Leadfield.Length, sensor =>
                Numbers.Make(instants, instant =>
                    parts.Sum(part => part.Sign * part.Rows[sensor][part.Start + instant])
                )
            );
        }
    }
}
