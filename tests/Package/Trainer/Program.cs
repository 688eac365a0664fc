using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein;

// Trains from the installed package, saves, loads and scores. The score is printed for the server to match.
var ml = new MLContext(seed: 0);
var random = new Random(0);
Row[] rows =
[
    .. Enumerable
        .Range(0, 80)
        .Select(index =>
        {
            float[] features = [.. Enumerable.Range(0, 6).Select(_ => random.NextSingle())];
            return new Row(features, 3 * features[2 + (index % 2)], index % 2 == 0 ? "left" : "right");
        }),
];
IDataView data = ml.Data.LoadFromEnumerable(rows);
ml.Model.Save(
    ml.Regression.Trainers.MultiTaskWasserstein(GroundMetric.Grid(6), taskColumnName: "Task").Fit(data),
    data.Schema,
    args[0]
);
using (FileStream file = File.Create(args[1]))
{
    ml.Data.SaveAsBinary(data, file);
}

double explained = ml.Regression.Evaluate(ml.Model.Load(args[0], out _).Transform(data)).RSquared;
Console.WriteLine($"R squared {explained:F9}");
return explained > 0.99 ? 0 : 1;

internal sealed record Row([property: VectorType(6)] float[] Features, float Label, string Task);
