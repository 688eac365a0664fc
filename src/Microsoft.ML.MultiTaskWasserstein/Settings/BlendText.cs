using System.Text.Json;
using System.Text.Json.Serialization;

namespace Microsoft.ML.MultiTaskWasserstein.Settings;

/// <summary>
/// What the text of <see cref="MultiTaskPenalties.Blend"/> holds: a weighted sum of linear models. Its property names,
/// and those of its parts, belong to the saved format.
/// </summary>
/// <param name="Members">The models.</param>
/// <param name="IsCalibrated">Whether the factors already turn a classifier's scores into logits.</param>
internal sealed partial record BlendText(BlendMember[] Members, bool IsCalibrated = false)
{
    public static BlendText Parse(string text)
    {
        try
        {
            return JsonSerializer.Deserialize(text, BlendJson.Default.BlendText) is { Members.Length: > 0 } blend
                && Array.TrueForAll(blend.Members, member => member?.IsWellFormed() == true)
                ? blend
                : throw new JsonException();
        }
        catch (JsonException exception)
        {
            throw new ArgumentException(
                "Blend is not one that a trainer wrote. Take it unchanged from a model's Penalties, or set it to null.",
                exception
            );
        }
    }

    public string ToText() => JsonSerializer.Serialize(this, BlendJson.Default.BlendText);

    [JsonSourceGenerationOptions(
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
        UseStringEnumConverter = true
    )]
    [JsonSerializable(typeof(BlendText))]
    private sealed partial class BlendJson : JsonSerializerContext;
}

/// <summary>
/// One model of a blend: a ridge, a sparse model or, if it is neither, the setting that the text stands in.
/// </summary>
/// <param name="Name">In plain words.</param>
/// <param name="Factors">What its scores are multiplied by: one factor for each output, or one for all.</param>
internal sealed record BlendMember(string Name, double[] Factors)
{
    /// <summary>
    /// Its part of the blend, as a mean over the outputs. A classifier's factor is this times a scale.
    /// </summary>
    public double Share { get; init; } = 1;

    public RidgeRecipe? Ridge { get; init; }

    public MultiTaskPenalties? Sparse { get; init; }

    /// <summary>The model that <see cref="Sparse"/> belongs to.</summary>
    public MultiTaskModelKind? Kind { get; init; }

    /// <summary>The rounds of reweighting that follow a sparse model's fit, if there are any.</summary>
    public int? Rounds { get; init; }

    public bool IsWellFormed() =>
        Name is not null
        && Factors is { Length: > 0 }
        && Array.TrueForAll(Factors, double.IsFinite)
        && Ridge?.IsWellFormed() != false
        && Rounds is null or (> 0 and <= 100)
        && Sparse is null == Kind is null
        && Sparse is null or { Blend: null, SecondModel: null };
}
