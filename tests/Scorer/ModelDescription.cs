using System.Text.Json;
using System.Text.Json.Serialization;

namespace Mtw.Tests;

/// <summary>
/// All that a user can see of a model, through the public API, as one line of JSON with exact numbers.
/// </summary>
internal static class ModelDescription
{
    private static readonly JsonSerializerOptions Exact = new()
    {
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
    };

    public static string Of(ITransformer model, IDataView data) =>
        JsonSerializer.Serialize(
            new
            {
                Scores = Scores(model, data),
                Trust = Trust(model.Transform(data)),
                Parameters = Parameters(model),
            },
            Exact
        );

    public static float[] Scores(ITransformer model, IDataView data) => Values(model.Transform(data), "Score");

    private static float[] Trust(IDataView scored) =>
        [.. ((string[])["ScoreLow", "ScoreHigh", "PredictedSet", "Novelty"]).SelectMany(name => Values(scored, name))];

    private static float[] Values(IDataView scored, string column) =>
        scored.Schema.GetColumnOrNull(column)?.Type switch
        {
            null => [],
            VectorDataViewType { ItemType: BooleanDataViewType } =>
            [
                .. scored.GetColumn<bool[]>(column).SelectMany(row => row).Select(Convert.ToSingle),
            ],
            VectorDataViewType => [.. scored.GetColumn<float[]>(column).SelectMany(row => row)],
            _ => [.. scored.GetColumn<float>(column)],
        };

    private static object Parameters(ITransformer transformer)
    {
        MultiTaskModelParameters model = MultiTaskModelParameters.From(transformer);
        IEnumerable<int> tasks = Enumerable.Range(0, model.TaskNames.Count);
        IEnumerable<IReadOnlyList<double>> All(Func<int, int, IReadOnlyList<double>> get) =>
            tasks.SelectMany(task =>
                Enumerable.Range(0, Math.Max(1, model.OutputNames.Count)).Select(output => get(task, output))
            );

        bool hasParts = model.Kind is MultiTaskModelKind.DirtyModel or MultiTaskModelKind.MultiLevelLasso;
        return new
        {
            Model = model,
            Weights = All((task, output) => model.GetWeights(task, output)),
            Background = model.HasBackground ? All((task, output) => model.GetBackgroundWeights(task, output)) : null,
            Common = hasParts ? All((task, output) => model.GetCommonWeights(task, output)) : null,
            Specific = hasParts ? All((task, output) => model.GetSpecificWeights(task, output)) : null,
            Probabilities = model.Kind == MultiTaskModelKind.SourceLocalization
                ? tasks.Select(model.GetSourceProbabilities)
                : null,
        };
    }
}
