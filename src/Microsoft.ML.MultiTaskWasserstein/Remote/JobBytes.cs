using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Geometry.Recipes;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Remote;

/// <summary>
/// The library's plain data as parcels, exactly. A parcel holds its arrays of numbers as they are in memory, each once,
/// then JSON that refers to them by their place, and last a SHA-256 hash of all that. A geometry travels as its
/// recipe.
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
        TypeInfoResolver = new DefaultJsonTypeInfoResolver { Modifiers = { ParcelContract.Apply, AdmitRows } },
    };

    // The arrays of the parcel that this thread is writing, or reading.
    [ThreadStatic]
    private static Dictionary<Array, int>? _places;

    [ThreadStatic]
    private static List<Array>? _arrays;

    [ThreadStatic]
    private static (Admission Admission, long Bytes)? _reading;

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

        var stream = new PieceStream([], 0);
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
        stream.Write(HashOf(stream.ToParcel().Pieces, long.MaxValue));
        return stream.ToParcel();
    }

    public static T Read<T>(JobParcel parcel, Admission? admission = null)
    {
        admission ??= new(_ => { }, CancellationToken.None);
        try
        {
            long bytes = parcel.Pieces.Sum(piece => (long)piece.Length) - SHA256.HashSizeInBytes;
            IEnumerable<byte> last = parcel
                .Pieces.TakeLast(SHA256.HashSizeInBytes)
                .SelectMany(piece => piece[^Math.Min(piece.Length, SHA256.HashSizeInBytes)..]);
            Check(() => bytes > 0 && last.TakeLast(SHA256.HashSizeInBytes).SequenceEqual(HashOf(parcel.Pieces, bytes)));
            _arrays = [];
            _reading = (admission, bytes);
            var stream = new PieceStream([.. parcel.Pieces], bytes);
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
        catch (Exception exception)
            when (exception is not (InvalidDataException or OutOfMemoryException or OperationCanceledException)
                && exception != admission.Refusal
            )
        {
            throw Malformed(exception);
        }
        finally
        {
            _arrays = null;
            _reading = null;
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

    public static InvalidDataException Malformed(Exception? cause = null) =>
        new(
            "The bytes are not those of a job, its data or its result. Send them again, from the same version of "
                + "the library.",
            cause
        );

    private static Span<byte> BytesOf(Array array) =>
        MemoryMarshal.CreateSpan(ref MemoryMarshal.GetArrayDataReference(array), Buffer.ByteLength(array));

    private static byte[] HashOf(IEnumerable<byte[]> pieces, long bytes)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        foreach (byte[] piece in pieces)
        {
            hash.AppendData(piece, 0, (int)Math.Clamp(bytes, 0, piece.Length));
            bytes -= piece.Length;
        }

        return hash.GetHashAndReset();
    }

    private static void AdmitRows(JsonTypeInfo type)
    {
        if (type.Type == typeof(Dataset))
        {
            type.OnDeserialized += rows => _reading!.Value.Admission.Admit((Dataset)rows, _reading.Value.Bytes);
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
            _reading!.Value.Admission.Build(JsonSerializer.Deserialize<CostRecipe>(ref reader, options)!);

        public override void Write(Utf8JsonWriter writer, ICosts value, JsonSerializerOptions options) =>
            JsonSerializer.Serialize(writer, value.Recipe, options);
    }
}
