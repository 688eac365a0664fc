using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>Costly things that are made once, on whichever thread first asks, and then only read.</summary>
internal sealed class ItemCache : IDisposable
{
    private readonly Dictionary<(Type, object), IDisposable> _items = [];

    /// <summary>The item of a type and a key. It lives until this object is disposed.</summary>
    public T Get<T>(object key, Func<T> make)
        where T : IDisposable
    {
        lock (_items)
        {
            if (!_items.TryGetValue((typeof(T), key), out IDisposable? item))
            {
                using var scope = NewDisposeScope();
                item = make();
                (item as Tensor)?.DetachFromDisposeScope();
                _items[(typeof(T), key)] = item;
            }

            return (T)item;
        }
    }

    public void Dispose()
    {
        foreach (IDisposable item in _items.Values)
        {
            item.Dispose();
        }

        _items.Clear();
    }
}
