using System.Collections.Concurrent;
using Microsoft.ML.Data;
using Samples;

// Serves the model that the Digits sample saved: POST a JSON array of pixels to /predict.
WebApplication app = WebApplication.CreateBuilder(args).Build();
string path = app.Configuration["model"] ?? Path.Combine("artifacts", "digits.zip");
if (!File.Exists(path))
{
    Console.Error.WriteLine($"There is no model at {path}. Run the Digits sample first, or pass --model.");
    return 1;
}

var ml = new MLContext();
ITransformer model = ml.Model.Load(path, out _);
MultiTaskModelParameters parameters = MultiTaskModelParameters.From(model);
SchemaDefinition schema = SchemaDefinition.Create(typeof(Image));
schema[nameof(Image.Features)].ColumnType = new VectorDataViewType(NumberDataViewType.Single, parameters.FeatureCount);

// The model serves all requests at once, but an engine only one at a time.
var engines = new ConcurrentBag<PredictionEngine<Image, Prediction>>();
app.MapPost("/predict", (float[] pixels) =>
{
    if (pixels.Length != parameters.FeatureCount)
    {
        return Results.BadRequest($"Got {pixels.Length} pixels, but the model takes {parameters.FeatureCount}.");
    }

    PredictionEngine<Image, Prediction> engine = engines.TryTake(out var idle)
        ? idle
        : ml.Model.CreatePredictionEngine<Image, Prediction>(model, inputSchemaDefinition: schema);
    Prediction prediction = engine.Predict(new() { Features = pixels });
    engines.Add(engine);
    return Results.Ok(
        new
        {
            Digit = prediction.PredictedLabel,
            Probabilities = parameters.TaskNames.Zip(prediction.Score).ToDictionary(),
        }
    );
});
app.Run();
return 0;
