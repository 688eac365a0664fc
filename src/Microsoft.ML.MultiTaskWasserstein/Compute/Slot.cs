namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>Holds the current one of a succession of disposable objects, and disposes each as it is replaced.</summary>
internal sealed class Slot<T> : IDisposable
    where T : class, IDisposable
{
    public T? Value { get; private set; }

    public T Set(T value)
    {
        if (!ReferenceEquals(value, Value))
        {
            Value?.Dispose();
        }

        return Value = value;
    }

    /// <summary>Hands the object, and the duty to dispose it, to the caller.</summary>
    public T Release()
    {
        T value = Value ?? throw new InvalidOperationException("The slot is empty.");
        Value = null;
        return value;
    }

    public void Dispose()
    {
        Value?.Dispose();
        Value = null;
    }
}
