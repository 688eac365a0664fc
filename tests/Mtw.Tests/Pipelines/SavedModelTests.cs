using System.Text.Json.Nodes;
using Microsoft.ML.MultiTaskWasserstein.Models;

namespace Mtw.Tests;

public class SavedModelTests
{
    private static readonly string Folder = Path.Combine(Repository.Root, "tests", "Mtw.Tests", "saved");

    public static TheoryData<string> Released =>
        new(
            Directory
                .GetFiles(Folder, "*.zip", SearchOption.AllDirectories)
                .Select(path => Path.GetRelativePath(Folder, path))
        );

    [Theory]
    [MemberData(nameof(Released))]
    public void EveryReleasedModelStillLoadsWhole(string name)
    {
        var ml = new MLContext();
        string path = Path.Combine(Folder, name);
        IDataView data = ml.Data.LoadFromBinary(Path.Combine(Path.GetDirectoryName(path)!, "data.idv"));
        JsonNode expected = JsonNode.Parse(File.ReadAllText(Path.ChangeExtension(path, "json")))!;
        JsonNode actual = JsonNode.Parse(ModelDescription.Of(ml.Model.Load(path, out _), data))!;

        // Single-precision sums differ in their last bits between processors. Parameters do not.
        static IEnumerable<double> Scores(JsonNode description) =>
            description["Scores"]!
                .AsArray()
                .Concat(description["Trust"]?.AsArray() ?? [])
                .Select(score => (double)score!);
        Close.Relative(Scores(expected), Scores(actual), 1e-5);
        AssertHolds(expected["Parameters"], actual["Parameters"]);
    }

    /// <summary>Whatever steps a release built, the same model can be built again from what they hold.</summary>
    [Theory]
    [MemberData(nameof(Released))]
    public void EveryReleasedModelCanBeRebuiltAndAdapted(string name)
    {
        var ml = new MLContext();
        string path = Path.Combine(Folder, name);
        IDataView data = ml.Data.LoadFromBinary(Path.Combine(Path.GetDirectoryName(path)!, "data.idv"));
        ITransformer loaded = ml.Model.Load(path, out _);
        ModelPlace place = ModelPlace.In(loaded);
        ModelRecord record = place.Step.Model.Record;
        ITransformer rebuilt = place.With(place.Step.With(record));
        Close.Relative(ModelDescription.Scores(loaded, data), ModelDescription.Scores(rebuilt, data), 1e-5);
        static IEnumerable<string> Columns(DataViewSchema schema) =>
            schema.Where(column => !column.IsHidden).Select(column => $"{column.Name}: {column.Type}");
        Assert.Equal(Columns(loaded.GetOutputSchema(data.Schema)), Columns(rebuilt.GetOutputSchema(data.Schema)));
        if (record.FormatVersion < 4)
        {
            Close.Fails<InvalidOperationException>(() => ml.Model.AddIntervals(loaded, 0.9), "older", "Train it again");
            Close.Fails<InvalidOperationException>(() => ml.Model.AddNovelty(loaded), "older", "Train it again");
        }

        if (record is { Sources: null, ProbabilityScale: null })
        {
            string label = place.Step.Layout.Form == LabelForm.Vector ? "Targets" : "Label";
            float[] adapted = ModelDescription.Scores(ml.Model.Adapt(loaded, data, label), data);
            Assert.All(adapted, score => Assert.True(float.IsFinite(score)));
        }
    }

    [Fact]
    public void EveryFormatHasAReleasedModelOfEveryTrainerAndShape() =>
        Assert.All(Enumerable.Range(1, ModelRecord.CurrentVersion), version =>
            Assert.All(Setup.All.Where(pair => version >= 3 || ((Shape)pair[1]).Responses() == 3), pair =>
                Assert.True(File.Exists(Path.Combine(Folder, $"v{version}", $"{pair[0]}-{pair[1]}.zip")))
            )
        );

    [Fact]
    public void ANewerFormatADamagedRecordAndAForeignModelAreNamed()
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.Wide);
        IDataView data = setup.View(Setup.Rows());
        ModelRecord record = setup.Trainer().Fit(data).Model.Record;
        MultiTaskModelParameters Read(string json) =>
            MultiTaskModelParameters.From(
                setup.Reload(
                    new TransformerChain<ITransformer>(RecordStorage.Idle(setup.Context, json, "Features", data))
                )
            );
        Close.Fails<NotSupportedException>(
            () => Read((record with { FormatVersion = 5 }).ToJson()),
            "version 5",
            "Update"
        );
        Close.Fails<InvalidDataException>(() => Read(record.ToJson()[..100]), "damaged");

        ITransformer foreign = setup
            .Context.Transforms.Conversion.MapValue("Mapped", [KeyValuePair.Create(1f, "one")], "Label")
            .Append(setup.Context.Regression.Trainers.OnlineGradientDescent())
            .Fit(data);
        Close.Fails<ArgumentException>(() => MultiTaskModelParameters.From(foreign), "no multi-task model");
    }

    [Theory]
    [InlineData(Shape.ByTask)]
    [InlineData(Shape.Classes)]
    public void ACutOffFileDoesNotLoad(Shape shape)
    {
        byte[] bytes = File.ReadAllBytes(Path.Combine(Folder, "v1", $"Lasso-{shape}.zip"));
        Close.Fails<FormatException>(
            () => new MLContext().Model.Load(new MemoryStream(bytes[..(bytes.Length / 2)]), out _),
            "zip archive"
        );
    }

    /// <summary>Later releases may add properties, but not change or drop one.</summary>
    private static void AssertHolds(JsonNode? expected, JsonNode? actual)
    {
        switch (expected)
        {
            case JsonObject properties:
                Assert.All(properties, property => AssertHolds(property.Value, actual![property.Key]));
                break;
            case JsonArray items:
                Assert.Equal(items.Count, actual!.AsArray().Count);
                Assert.All(items.Zip(actual.AsArray()), pair => AssertHolds(pair.First, pair.Second));
                break;
            default:
                Assert.Equal(expected?.ToJsonString(), actual?.ToJsonString());
                break;
        }
    }
}
