using System.Globalization;

namespace Samples;

/// <summary>How much of an untuned model is of each kind, in percent, as its explanation says.</summary>
public static class BlendShare
{
    /// <summary>A model that is no blend is all transport, or has none.</summary>
    public static double OfTransport(MultiTaskModelParameters model) =>
        model.Penalties.TransportRegularization > 0 && model.Penalties.Blend is null ? 100 : Of(model, "transport");

    /// <summary>The members of a blend whose names have one of some words.</summary>
    public static double Of(MultiTaskModelParameters model, params string[] words) =>
        model
            .Explain()
            .Split('\n')
            .Select(line => line.Split('%'))
            .Where(parts => parts.Length == 2 && words.Any(parts[1].Contains))
            .Sum(parts => double.Parse(parts[0], CultureInfo.InvariantCulture));
}
