namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>What the sources leave of one subject's measurements, and its sources as dipoles.</summary>
internal sealed class SubjectFit
{
    private readonly TaskSource[] _likely;
    private readonly double[] _times;

    // For each instant, the whitened sensors.
    private readonly double[][] _residuals;

    public SubjectFit(MultiTaskModelParameters model, int task, Recording recording)
    {
        Subject = recording.Subjects.Single(subject => subject.Name == model.TaskNames[task]);
        _times = recording.Study.Times;
        _likely = [.. model.Sources.Select(source => source.Tasks[task]).Where(own => own.Probability > 0.5)];
        _residuals = Numbers.Make<double[]>(_times.Length, instant =>
            [
                .. Numbers
                    .Multiply(Subject.Leadfield, model.GetWeights(task, instant))
                    .Zip(Subject.Values, (field, row) => row[instant] - field),
            ]
        );
        NoiseLevel = model.NoiseLevels!.Skip(task * _times.Length).Take(_times.Length).Average();
    }

    public Recording.Subject Subject { get; }

    public double NoiseLevel { get; }

    /// <summary>The fraction of the whitened measurements' sum of squares that the posterior mean explains.</summary>
    public double Explained => ExplainedAt([.. Enumerable.Range(0, _times.Length)]);

    /// <summary>A line for each whitened sensor, and a column for each time.</summary>
    public IEnumerable<string> ResidualLines() =>
        [
            CsvLine.Of(["sensor", .. _times]),
            .. Subject.Values.Select((_, sensor) => CsvLine.Of([sensor, .. _residuals.Select(own => own[sensor])])),
        ];

    /// <summary>
    /// MNE's text format, with each likely source at its peak. Positions and moments are in the head's frame, which
    /// only an export with the <see cref="Recording.Subject.Frames"/> knows; without them there are no lines.
    /// </summary>
    public string[] DipoleLines()
    {
        string Line(TaskSource source)
        {
            float[] frame = Subject.Frames![source.Place!.Value];
            int peak = source.TimeCourse.ToList().IndexOf(source.Amplitude);
            double[] moment = Numbers.Make(3, axis =>
                source.Amplitude
                * source.Orientation.Select((share, channel) => share * frame[3 + (3 * channel) + axis]).Sum()
            );
            double[] values =
            [
                1e3 * _times[peak],
                1e3 * _times[peak],
                .. frame[..3].Select(x => (double)x),
                Math.Abs(source.Amplitude),
                .. moment,
                100 * ExplainedAt([peak]),
            ];
            return string.Join(' ', values.Select(value => $"{value,9:F3}"));
        }

        return Subject.Frames is null
            ? []
            :
            [
                "# CoordinateSystem \"Head\"",
                "#   begin     end   X (mm)   Y (mm)   Z (mm)   Q(nAm)  Qx(nAm)  Qy(nAm)  Qz(nAm)    g/%",
                .. _likely.Select(Line),
            ];
    }

    private double ExplainedAt(int[] instants)
    {
        double all = Subject.Values.Sum(row => instants.Sum(instant => (double)row[instant] * row[instant]));
        return all > 0 ? 1 - (instants.Sum(instant => _residuals[instant].Sum(value => value * value)) / all) : 0;
    }
}
