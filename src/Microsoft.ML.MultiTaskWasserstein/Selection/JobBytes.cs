using System.Runtime.InteropServices;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using Microsoft.ML.MultiTaskWasserstein.Common;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// Fold jobs and their results as bytes, exactly. The bytes are JSON, with arrays of numbers in base 64 and a geometry
/// as its recipe. They are meant for the same build of the library, and are not a format to store.
/// </summary>
internal static class JobBytes
{
    private static readonly JsonSerializerOptions Options = new()
    {
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
        Converters =
        {
            new RawArray<double>(),
            new RawArray<float>(),
            new RawArray<int>(),
            new CostsByRecipe(),
            new ListOfValues(),
        },
        TypeInfoResolver = new DefaultJsonTypeInfoResolver { Modifiers = { KeepOnlyState, ListSubclasses } },
    };

    public static byte[] Write(FoldJob job) => JsonSerializer.SerializeToUtf8Bytes(job, Options);

    public static byte[] Write(SegmentResult[] results) => JsonSerializer.SerializeToUtf8Bytes(results, Options);

    public static FoldJob ReadJob(ReadOnlySpan<byte> bytes) => Read<FoldJob>(bytes);

    public static SegmentResult[] ReadResults(ReadOnlySpan<byte> bytes) => Read<SegmentResult[]>(bytes);

    private static T Read<T>(ReadOnlySpan<byte> bytes)
    {
        try
        {
            return JsonSerializer.Deserialize<T>(bytes, Options) ?? throw new JsonException("The value is null.");
        }
        catch (Exception exception) when (exception is JsonException or NotSupportedException)
        {
            throw new InvalidDataException(
                "The bytes are not those of a fold job or its result. "
                    + "Send them again, from the same version of the library.",
                exception
            );
        }
    }

    /// <summary>A property that cannot be set is computed from the others. All the rest must be there.</summary>
    private static void KeepOnlyState(JsonTypeInfo type)
    {
        foreach (JsonPropertyInfo property in type.Properties.ToArray())
        {
            if (property.Set is null)
            {
                type.Properties.Remove(property);
            }
            else
            {
                property.IsRequired = true;
            }
        }
    }

    /// <summary>
    /// An abstract record stands for its subclasses in this library, so a new one needs no entry and bytes can name no
    /// other type.
    /// </summary>
    private static void ListSubclasses(JsonTypeInfo type)
    {
        if (type.Kind != JsonTypeInfoKind.Object || !type.Type.IsAbstract)
        {
            return;
        }

        type.PolymorphismOptions = new();
        foreach (
            Type subclass in typeof(JobBytes)
                .Assembly.GetTypes()
                .Where(other => !other.IsAbstract && other.IsSubclassOf(type.Type))
        )
        {
            type.PolymorphismOptions.DerivedTypes.Add(new(subclass, subclass.Name));
        }
    }

    private sealed class RawArray<T> : JsonConverter<T[]>
        where T : unmanaged
    {
        public override T[] Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            MemoryMarshal.Cast<byte, T>(reader.GetBytesFromBase64()).ToArray();

        public override void Write(Utf8JsonWriter writer, T[] value, JsonSerializerOptions options) =>
            writer.WriteBase64StringValue(MemoryMarshal.AsBytes(value.AsSpan()));
    }

    private sealed class ListOfValues : JsonConverter<ValueList>
    {
        public override ValueList Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            new(JsonSerializer.Deserialize<double[]>(ref reader, options)!);

        public override void Write(Utf8JsonWriter writer, ValueList value, JsonSerializerOptions options) =>
            JsonSerializer.Serialize(writer, value.Values.ToArray(), options);
    }

    private sealed class CostsByRecipe : JsonConverter<ICosts>
    {
        public override ICosts? Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            JsonSerializer.Deserialize<CostRecipe>(ref reader, options)?.Build();

        public override void Write(Utf8JsonWriter writer, ICosts value, JsonSerializerOptions options) =>
            JsonSerializer.Serialize(writer, value.Recipe, options);
    }
}
