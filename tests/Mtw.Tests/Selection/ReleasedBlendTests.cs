using System.Text.Json;

namespace Mtw.Tests;

/// <summary>The settings that a release chose on some <see cref="LabelledProblem"/>s still repeat its models.</summary>
public class ReleasedBlendTests
{
    private static readonly Released[] Blends = JsonSerializer.Deserialize<Released[]>(
        File.ReadAllText(Path.Combine(Repository.Root, "tests", "Mtw.Tests", "saved", "blends-88c6f7a.json"))
    )!;

    public static TheoryData<int> Cases => new(Enumerable.Range(0, Blends.Length));

    [Theory]
    [MemberData(nameof(Cases))]
    public void ABlendRepeatsItsModel(int index)
    {
        Released released = Blends[index];
        MultiTaskModelParameters model = new LabelledProblem(1, released.Kind, released.Rows).Fit(
            new MultiTaskWassersteinOptions { GroundMetric = LabelledProblem.Metric, Candidates = [released.Penalties] }
        );
        Assert.Equal(released.Penalties, model.Penalties);

        // On many rows, that release fitted its rounds of relevance only to a gap of 1e-5.
        bool wasRough =
            released.Rows > 100
            && released.Penalties.ParseBlend()!.Members.Any(member => member.Ridge?.Rounds.Length > 0);
        Close.Relative(
            [.. released.Weights, .. released.Biases],
            [.. model.AllWeights(), .. model.Biases],
            wasRough ? 1e-3 : 1e-5
        );
    }

    private sealed record Released(
        string Kind,
        int Rows,
        MultiTaskPenalties Penalties,
        double[] Weights,
        double[] Biases
    );
}
