namespace Mtw.Tests;

/// <summary>The code of docs/how-to.md.</summary>
public class ManualHowTo
{
    [Fact]
    public void FromAFileToAPrediction()
    {
        using var folder = new TemporaryFolder();
        (string csvPath, string modelPath) = (folder["milk.csv"], folder["model.zip"]);
        var random = new Random(0);
        string Line(int row)
        {
            double[] x = Numbers.Make(12, _ => random.NextDouble());
            return CsvLine.Of([row % 2 == 0 ? "north" : "south", 3 + x[4 + (row % 2)], .. x]);
        }

        File.WriteAllLines(csvPath, Numbers.Make(80, Line).Prepend("farm,fat"));
        float[] spectrum = Numbers.Make(12, band => band / 10f);

        var ml = new MLContext(seed: 0);
        IDataView data = ml.Data.LoadFromTextFile<Sample>(csvPath, separatorChar: ',', hasHeader: true);
        var split = ml.Data.TrainTestSplit(data, testFraction: 0.25);

        var pipeline = ml.Regression.Trainers.MultiTaskWasserstein(
            GroundMetric.Grid(12), labelColumnName: "Fat", featureColumnName: "Spectrum", taskColumnName: "Farm");
        var model = pipeline.Fit(split.TrainSet);

        IDataView scored = model.Transform(split.TestSet);
        foreach (TaskMetrics farm in ml.Regression.EvaluateByTask(scored, "Fat", taskColumnName: "Farm"))
        {
            Console.WriteLine($"{farm.TaskName}: R squared {farm.RSquared:F2}");
        }

        ml.Model.Save(model, data.Schema, modelPath);

        ITransformer loaded = ml.Model.Load(modelPath, out _);
        using var engine = ml.Model.CreatePredictionEngine<Sample, Prediction>(loaded);
        float fat = engine.Predict(new Sample { Farm = "north", Spectrum = spectrum }).Score;

        MultiTaskModelParameters parameters = MultiTaskModelParameters.From(loaded);
        IReadOnlyDictionary<string, double> ofFirstFarm = parameters.GetWeightsByName(task: 0);
        Console.WriteLine(parameters.Explain());

        Assert.Equal(3.4, fat, 0.02);
        Assert.Equal(1, ofFirstFarm["4"], 0.02);
    }

    public sealed class Sample
    {
        [LoadColumn(0)]
        public string Farm { get; set; } = "";

        [LoadColumn(1)]
        public float Fat { get; set; }

        [LoadColumn(2, 13), VectorType(12)]
        public float[] Spectrum { get; set; } = [];
    }

    public sealed class Prediction
    {
        public float Score { get; set; }
    }
}
