using System.Text.Json;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>What study.json says of an export.</summary>
/// <param name="ChannelVariances">Of the columns that each place has in a leadfield.</param>
/// <param name="Times">Of each instant, in seconds.</param>
/// <param name="Parts">The hemispheres or the volume, whose places follow each other.</param>
internal sealed record Study(double[] ChannelVariances, double[] Times, Study.Part[] Parts)
{
    private static readonly JsonSerializerOptions Json = new(JsonSerializerDefaults.Web);

    /// <summary>A folder without the file has one column for each place, and counts its instants from 0.</summary>
    public static Study Read(string folder, int places)
    {
        string path = Path.Combine(folder, "study.json");
        try
        {
            Study? study = File.Exists(path)
                ? JsonSerializer.Deserialize<Study>(File.ReadAllText(path), Json)
                : new([1], [], []);
            return study is { ChannelVariances.Length: > 0, Times: not null, Parts: not null }
                && study.Parts.All(part => part is { Name: "lh" or "rh" or "vl", Places: >= 0 })
                && (study.Parts is [] || study.Parts.Sum(part => (long)part.Places) == places)
                ? study
                : throw new JsonException("It lacks a part, or has other places than vertices.csv.");
        }
        catch (JsonException exception)
        {
            throw new InvalidDataException($"{path} is damaged. {exception.Message} Export again.", exception);
        }
    }

    /// <param name="Name">As in the names of MNE's files: lh, rh or vl.</param>
    /// <param name="Places">How many it has.</param>
    public sealed record Part(string Name, int Places);
}
