using System.Reflection;
using System.Text.Json.Serialization.Metadata;

namespace Microsoft.ML.MultiTaskWasserstein.Remote;

/// <summary>
/// Which JSON a parcel may hold for a type: all of its state, no other types, and no null where none may be.
/// </summary>
internal static class ParcelContract
{
    public static void Apply(JsonTypeInfo type)
    {
        if (type.Kind != JsonTypeInfoKind.Object)
        {
            return;
        }

        KeepOnlyState(type);
        if (type.Type.IsAbstract)
        {
            ListSubclasses(type);
        }

        var nullability = new NullabilityInfoContext();
        (Func<object, object?> Get, NullabilityInfo Nulls)[] parts =
        [
            .. type.Properties.Select(property =>
                (property.Get!, nullability.Create((PropertyInfo)property.AttributeProvider!))
            ),
        ];
        type.OnDeserialized = value =>
            JobBytes.Check(() => Array.TrueForAll(parts, part => IsComplete(part.Get(value), part.Nulls)));
    }

    private static bool IsComplete(object? value, NullabilityInfo? nulls) =>
        value switch
        {
            null => nulls?.ReadState == NullabilityState.Nullable,
            Enum choice => Enum.IsDefined(choice.GetType(), choice),
            object?[] items => Array.TrueForAll(items, item => IsComplete(item, nulls?.ElementType)),
            _ => true,
        };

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
        type.PolymorphismOptions = new();
        foreach (
            Type subclass in type
                .Type.Assembly.GetTypes()
                .Where(other => !other.IsAbstract && other.IsSubclassOf(type.Type))
        )
        {
            type.PolymorphismOptions.DerivedTypes.Add(new(subclass, subclass.Name));
        }
    }
}
