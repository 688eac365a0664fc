using Benchmarks;

namespace Mtw.Tests;

/// <summary>A quick part of the <c>recorded</c> benchmark.</summary>
public class RecordedMegTests
{
    [SkippableFact]
    public void ASourceBetweenThePlacesIsListedOnce()
    {
        string data = Repository.Data("");
        RecordedMeg trial = RecordedMeg.SemiReal(data, "off-grid-100")[0];
        MultiTaskModelParameters model = trial.Fit(RecordedMeg.Mesh(data, "semi-real"), seed: 0);
        Assert.True(trial.Score(model) is { Listed: 9, Wrong: 0, Found: 9, Held: >= 7 }, $"{trial.Score(model)}");
        Assert.All(model.LeadfieldErrors!, error => Assert.InRange(error, 0.05, 0.4));
    }

    [SkippableFact]
    public void TheVisualResponseIsOneSourceInV1()
    {
        string data = Repository.Data("");
        RecordedMeg response = RecordedMeg.Visual(data);
        GroupSource source = Assert.Single(response.Fit(RecordedMeg.Mesh(data, "head"), seed: 0).Sources, own =>
            own.Probability > 0.5
        );
        Assert.InRange(source.Probability, 0.9, 1);
        Assert.InRange(response.Distance(0, source.Tasks[0].Place!.Value, 0), 0, 5);
    }
}
