using System.Runtime.InteropServices;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Geometry.Recipes;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Remote;

/// <summary>
/// The library's plain data as parcels, exactly. A parcel holds its arrays of numbers as they are in memory, each once,
/// and then JSON that refers to them by their place. A geometry travels as its recipe.
/// </summary>
internal static class JobBytes
{
    private static readonly JsonSerializerOptions Options = new()
    {
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
        Converters =
        {
            new ArrayByPlace<double>(),
            new ArrayByPlace<float>(),
            new ArrayByPlace<int>(),
            new CostsByRecipe(),
            new ListOfValues(),
        },
        TypeInfoResolver = new DefaultJsonTypeInfoResolver { Modifiers = { KeepOnlyState, ListSubclasses } },
    };

    // The arrays of the parcel that this thread is writing, or reading.
    [ThreadStatic]
    private static Dictionary<Array, int>? _places;

    [ThreadStatic]
    private static List<Array>? _arrays;

    private enum Section : byte
    {
        Doubles,
        Singles,
        Integers,
        Json,
    }

    public static JobParcel Write<T>(T value)
    {
        Dictionary<Array, int> places = _places = [];
        byte[] json = JsonSerializer.SerializeToUtf8Bytes(value, Options);
        _places = null;

        var stream = new PieceStream([]);
        using var writer = new BinaryWriter(stream);
        foreach (Array array in places.OrderBy(pair => pair.Value).Select(pair => pair.Key))
        {
            writer.Write(
                (byte)(
                    array is double[]? Section.Doubles
                    : array is float[]? Section.Singles
                    : Section.Integers
                )
            );
            writer.Write(array.Length);
            stream.Write(BytesOf(array));
        }

        writer.Write((byte)Section.Json);
        stream.Write(json);
        return stream.ToParcel();
    }

    public static T Read<T>(JobParcel parcel)
    {
        try
        {
            _arrays = [];
            var stream = new PieceStream([.. parcel.Pieces]);
            using var reader = new BinaryReader(stream);
            for (Section section; (section = (Section)reader.ReadByte()) != Section.Json;)
            {
                int length = reader.ReadInt32();
                Check(() =>
                    section < Section.Json && length >= 0 && length <= (stream.Length - stream.Position) / sizeof(int)
                );
                _arrays.Add(
                    section == Section.Doubles ? new double[length]
                    : section == Section.Singles ? new float[length]
                    : (Array)new int[length]
                );
                stream.ReadExactly(BytesOf(_arrays[^1]));
            }

            return JsonSerializer.Deserialize<T>(stream, Options) ?? throw Malformed();
        }
        catch (Exception exception) when (exception is not (InvalidDataException or OutOfMemoryException))
        {
            throw Malformed(exception);
        }
        finally
        {
            _arrays = null;
        }
    }

    /// <summary>
    /// Refuses what was read unless it meets a condition. One that trips over a missing part is not met.
    /// </summary>
    public static void Check(Func<bool> isWellFormed)
    {
        try
        {
            _ = isWellFormed() ? 0 : throw Malformed();
        }
        catch (Exception exception)
            when (exception is NullReferenceException or ArgumentException or IndexOutOfRangeException)
        {
            throw Malformed(exception);
        }
    }

    private static InvalidDataException Malformed(Exception? cause = null) =>
        new(
            "The bytes are not those of a job, its data or its result. Send them again, from the same version of "
                + "the library.",
            cause
        );

    private static Span<byte> BytesOf(Array array) =>
        MemoryMarshal.CreateSpan(ref MemoryMarshal.GetArrayDataReference(array), Buffer.ByteLength(array));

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

    private sealed class ArrayByPlace<T> : JsonConverter<T[]>
    {
        public override T[] Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            (T[])_arrays![reader.GetInt32()];

        public override void Write(Utf8JsonWriter writer, T[] value, JsonSerializerOptions options)
        {
            _places!.TryAdd(value, _places.Count);
            writer.WriteNumberValue(_places[value]);
        }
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
        public override ICosts Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            JsonSerializer.Deserialize<CostRecipe>(ref reader, options) is { } recipe && recipe.IsWellFormed()
                ? recipe.Build()
                : throw Malformed();

        public override void Write(Utf8JsonWriter writer, ICosts value, JsonSerializerOptions options) =>
            JsonSerializer.Serialize(writer, value.Recipe, options);
    }
}
