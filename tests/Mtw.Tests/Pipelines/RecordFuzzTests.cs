using System.Text;
using Microsoft.ML.MultiTaskWasserstein.Models;

namespace Mtw.Tests;

public class RecordFuzzTests
{
    /// <summary>A record that is accepted can be asked for everything, and scores.</summary>
    [Theory]
    [InlineData(MultiTaskModelKind.MultiTaskWasserstein, Shape.ClassesByTask)]
    [InlineData(MultiTaskModelKind.DirtyModel, Shape.Wide)]
    [InlineData(MultiTaskModelKind.SourceLocalization, Shape.WideByTask)]
    public void ADamagedRecordIsRefusedOrWhole(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        MultiTaskModelParameters fitted = (
            kind == MultiTaskModelKind.SourceLocalization
                ? setup.SourceTrainer()
                : setup.Trainer(options => options.NumberOfFolds = 2, strength: null)
        )
            .Fit(setup.View(Setup.Rows()))
            .Model;
        string json = (
            fitted.Record with
            {
                AbsentClasses = [1],
                ScoresUnseenTasks = true,
                Coverage = fitted.SupportsIntervals ? 0.9 : null,
                AddsNovelty = fitted.SupportsNovelty,
                AddedTasks = 1,
                NoveltyDivisors = [.. fitted.Record.RowCounts!.Select(_ => 2.0)],
                FeatureNames = [.. fitted.FeatureNames],
            }
        ).ToJson();
        List<string> faults = [];
        int refused = 0;
        for (int seed = 0; seed < Mutations.Trials(400); seed++)
        {
            var random = new Random(seed);
            (string damaged, string what) =
                seed % 4 == 0
                    ? (Encoding.UTF8.GetString(Mutations.Of(Encoding.UTF8.GetBytes(json), random)), "bytes")
                    : Mutations.Of(json, random);
            Exception? failure = Record.Exception(() =>
                UseAll(new(ModelRecord.Parse(damaged.AsMemory()), fitted.Host))
            );
            refused += failure is null ? 0 : 1;
            if (failure is not (null or InvalidDataException or NotSupportedException))
            {
                faults.Add(
                    $"{seed}: {what}: {failure}"
                );
            }
        }

        Assert.True(faults.Count == 0, string.Join('\n', faults));
        Assert.InRange(refused, Mutations.Trials(100), Mutations.Trials(380));
    }

    [Theory]
    [InlineData("Weights", "[]")]
    [InlineData("Biases", "0")]
    [InlineData("TaskNames", "\"a\"")]
    [InlineData("Candidates", "{}")]
    [InlineData("Sources", "{}")]
    public void ReadingTakesAtMostAHundredBytesForEachCharacter(string part, string shortestItem)
    {
        string items = string.Join(',', Enumerable.Repeat(shortestItem, 200_000));
        string json = $"{{\"FormatVersion\":3,\"{part}\":[{items}]}}";
        long before = GC.GetAllocatedBytesForCurrentThread();
        Assert.Throws<InvalidDataException>(() => ModelRecord.Parse(json.AsMemory()));
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 100L * json.Length);
    }

    private static void UseAll(MultiTaskModelParameters model)
    {
        ModelRecord record = model.Record;
        Assert.NotEmpty(
            model.Explain() + model.Penalties + string.Concat(model.Candidates.Select(own => own.Penalties))
        );
        Assert.All(model.Candidates, own => Assert.NotNull(own.Name + own.Strength));
        Assert.All(model.Sources.SelectMany(source => source.Tasks), own =>
            Assert.NotNull(own.Patch.Concat(own.CredibleNeighborhood))
        );
        for (int response = 0; response < model.Biases.Count; response++)
        {
            (int task, int output) = Math.DivRem(response, record.Outputs);
            Assert.Equal(model.FeatureCount, model.GetBackgroundWeights(task, output).Count);
            Assert.Equal(model.FeatureCount, model.GetWeightsByName(task, output).Count);
            Assert.Equal(model.FeatureCount, model.GetPositiveBarycenter(output)?.Count ?? model.FeatureCount);
        }

        var row = new LongRow
        {
            Features = new(model.FeatureCount, new float[model.FeatureCount]),
            Record = record.ToJson().AsMemory(),
        };
        Assert.Equal(model.FeatureCount, row.Products().Length);
        row.Trust.Fill(new());
    }
}
