using System.Collections.Concurrent;
using Microsoft.ML.Data;

namespace Samples;

/// <summary>A model that serves any number of requests at once, and never changes.</summary>
internal sealed class Classifier
{
    private const double Coverage = 0.9;

    private readonly MLContext _ml = new();
    private readonly ITransformer _model;
    private readonly MultiTaskModelParameters _parameters;
    private readonly SchemaDefinition _schema = SchemaDefinition.Create(typeof(Image));

    // An engine serves only one request at a time.
    private readonly ConcurrentBag<PredictionEngine<Image, Prediction>> _engines = [];

    private Classifier(ITransformer model)
    {
        (_model, _parameters) = (model, MultiTaskModelParameters.From(model));
        _schema[nameof(Image.Features)].ColumnType = new VectorDataViewType(
            NumberDataViewType.Single,
            _parameters.FeatureCount
        );
    }

    /// <summary>A model of an older version is served without sets and novelty.</summary>
    public static Classifier Load(string path)
    {
        var ml = new MLContext();
        ITransformer model = ml.Model.Load(path, out _);
        return new(
            MultiTaskModelParameters.From(model) is { SupportsIntervals: true, SupportsNovelty: true }
                ? ml.Model.AddNovelty(ml.Model.AddIntervals(model, Coverage))
                : model
        );
    }

    public Classifier Adapted(Image[] images) =>
        new(_ml.Model.Adapt(_model, _ml.Data.LoadFromEnumerable(images, _schema)));

    public string? ProblemWith(float[]? pixels) =>
        pixels?.Length != _parameters.FeatureCount
            ? $"Got {pixels?.Length ?? 0} pixels, but the model takes {_parameters.FeatureCount}."
        : Array.FindIndex(pixels, pixel => !float.IsFinite(pixel)) is >= 0 and int first
            ? $"Pixel {first} is not a finite number."
        : null;

    public object Predict(float[] pixels)
    {
        PredictionEngine<Image, Prediction> engine = _engines.TryTake(out var idle)
            ? idle
            : _ml.Model.CreatePredictionEngine<Image, Prediction>(_model, inputSchemaDefinition: _schema);
        Prediction prediction = engine.Predict(new() { Features = pixels });
        _engines.Add(engine);
        return new
        {
            Digit = prediction.PredictedLabel,
            Probabilities = _parameters.TaskNames.Zip(prediction.Score).ToDictionary(),
            Interval = prediction.PredictedSet is { } set ? _parameters.TaskNames.Where((_, at) => set[at]) : null,
            Novelty = prediction.PredictedSet is null ? (float?)null : Math.Min(prediction.Novelty, float.MaxValue),
        };
    }
}
