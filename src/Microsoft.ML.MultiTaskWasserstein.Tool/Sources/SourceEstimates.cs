using System.Buffers.Binary;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>A model's results in MNE's .stc format, on each subject's own source space.</summary>
internal static class SourceEstimates
{
    private const double Milli = 1e3;
    private const double Nano = 1e-9;

    /// <summary>
    /// Each file's name and bytes. The current is the posterior mean in Am: with its sign if the orientation is fixed,
    /// and otherwise its length, as MNE gives it.
    /// </summary>
    public static IEnumerable<(string Name, byte[] Bytes)> Of(MultiTaskModelParameters model, Recording recording)
    {
        (double[] variances, double[] times, Study.Part[] parts) = recording.Study;
        int channels = variances.Length;
        double step = times.Length > 1 ? (times[^1] - times[0]) / (times.Length - 1) : 1 / Milli;
        for (int task = 0; task < model.TaskNames.Count; task++)
        {
            Recording.Subject subject = recording.Subjects.Single(candidate => candidate.Name == model.TaskNames[task]);
            double[] CurrentAt(int instant) =>
                [
                    .. model
                        .GetWeights(task, instant)
                        .Chunk(channels)
                        .Select(values =>
                            Nano * (channels == 1 ? values[0] : Math.Sqrt(values.Sum(part => part * part)))
                        ),
                ];
            double[][] currents = Numbers.Make(times.Length, CurrentAt);
            double[] probabilities = SourceTables.ByPlace(model, task, recording.Mesh);
            for (int part = 0, first = 0; part < parts.Length; first += parts[part++].Places)
            {
                (int Vertex, int Place)[] kept =
                [
                    .. Enumerable
                        .Range(first, parts[part].Places)
                        .Select(place => (Vertex: subject.Vertices![place], place))
                        .Where(entry => entry.Vertex >= 0)
                        .Order(),
                ];
                string ending = $"{subject.Name}-{parts[part].Name}.stc";
                yield return ($"current-{ending}", Write(times[0], step, kept, currents));
                yield return ($"probability-{ending}", Write(times[0], step, kept, [probabilities]));
            }
        }
    }

    /// <summary>
    /// Big-endian words: the first time and the step in ms, the vertices, and their values at each instant.
    /// </summary>
    private static byte[] Write(double start, double step, (int Vertex, int Place)[] kept, double[][] instants)
    {
        static int Bits(double value) => BitConverter.SingleToInt32Bits((float)value);
        int[] words =
        [
            Bits(Milli * start),
            Bits(Milli * step),
            kept.Length,
            .. kept.Select(entry => entry.Vertex),
            instants.Length,
            .. instants.SelectMany(values => kept.Select(entry => Bits(values[entry.Place]))),
        ];
        byte[] bytes = new byte[sizeof(int) * words.Length];
        for (int index = 0; index < words.Length; index++)
        {
            BinaryPrimitives.WriteInt32BigEndian(bytes.AsSpan(sizeof(int) * index), words[index]);
        }

        return bytes;
    }
}
