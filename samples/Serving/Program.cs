using System.Collections.Concurrent;
using Samples;

// Serves the model that the Digits sample saved. POST a JSON array of pixels to /predict. To enrol a writer, POST a few
// of their labelled images to /writers/NAME, and from then on ask /predict?writer=NAME.
WebApplication app = WebApplication.CreateBuilder(args).Build();
string path = app.Configuration["model"] ?? Path.Combine("artifacts", "digits.zip");
if (!File.Exists(path))
{
    Console.Error.WriteLine($"There is no model at {path}. Run the Digits sample first, or pass --model.");
    return 1;
}

var everyone = Classifier.Load(path);
var writers = new ConcurrentDictionary<string, Classifier>();
app.MapPost("/predict", (float[] pixels, string? writer) => everyone.ProblemWith(pixels) is { } problem
        ? Results.BadRequest(problem)
    : writer is null ? Results.Ok(everyone.Predict(pixels))
    : writers.TryGetValue(writer, out Classifier? own) ? Results.Ok(own.Predict(pixels))
    : Results.NotFound("There is no such writer. Enrol them first."));
app.MapPost("/writers/{name}", (string name, Image?[] images) =>
{
    if (
        images.Select(image => everyone.ProblemWith(image?.Features)).FirstOrDefault(text => text is not null) is
        { } problem
    )
    {
        return Results.BadRequest(problem);
    }

    try
    {
        // Requests that are under way keep the classifier that they started with.
        writers.AddOrUpdate(name, _ => everyone.Adapted(images!), (_, own) => own.Adapted(images!));
        return Results.Ok();
    }
    catch (ArgumentException exception)
    {
        return Results.BadRequest(exception.Message);
    }
});
app.Run();
return 0;
