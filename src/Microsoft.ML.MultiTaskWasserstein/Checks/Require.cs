using System.Diagnostics.CodeAnalysis;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Checks;

/// <summary>Checks of numeric settings, whose errors name the setting, its value and the allowed range.</summary>
internal static class Require
{
    public static void Positive(double? value, string name) =>
        That(value is null || (double.IsFinite(value.Value) && value > 0), value, name, "a finite number above 0");

    public static void NonNegative(double? value, string name) =>
        That(
            value is null || (double.IsFinite(value.Value) && value >= 0),
            value,
            name,
            "a finite number of 0 or more"
        );

    public static void AtLeast(int? value, int minimum, string name) =>
        That(value is null || value >= minimum, value, name, Invariant($"{minimum} or more"));

    public static void Defined<T>(T value, string name)
        where T : struct, Enum =>
        That(Enum.IsDefined(value), value, name, "one of " + string.Join(", ", Enum.GetNames<T>()));

    public static void That([DoesNotReturnIf(false)] bool holds, object? value, string name, string expected)
    {
        if (!holds)
        {
            throw new ArgumentOutOfRangeException(name, Invariant($"{name} is {value}. Set it to {expected}."));
        }
    }

    public static void Coverage(double? value, string name) =>
        That(value is null or (> 0 and < 1), value, name, "a fraction between 0 and 1, such as 0.9");
}
