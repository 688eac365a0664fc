namespace Microsoft.ML.MultiTaskWasserstein.Settings;

/// <summary>
/// An unchangeable list of numbers that equals any other with the same numbers, so that a record can hold it.
/// </summary>
internal sealed class ValueList(IEnumerable<double> values) : IEquatable<ValueList>
{
    public IReadOnlyList<double> Values { get; } = Array.AsReadOnly(values.ToArray());

    public bool Equals(ValueList? other) => other is not null && Values.SequenceEqual(other.Values);

    public override bool Equals(object? obj) => Equals(obj as ValueList);

    public override int GetHashCode() => Values.Aggregate(0, HashCode.Combine);
}
