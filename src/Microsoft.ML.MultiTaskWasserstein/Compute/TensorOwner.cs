using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>An object whose tensors outlive the dispose scope they were made in, and go when it is disposed.</summary>
internal abstract class TensorOwner : IDisposable
{
    private readonly List<IDisposable> _owned = [];
    private int _furtherHolders;

    /// <summary>Adds a holder, who must dispose the object too. The tensors go when the last holder has.</summary>
    public void AddHolder() => _furtherHolders++;

    public virtual void Dispose()
    {
        if (_furtherHolders-- > 0)
        {
            return;
        }

        foreach (IDisposable item in _owned)
        {
            item.Dispose();
        }

        _owned.Clear();
    }

    protected Tensor Keep(Tensor tensor) => Own(tensor.DetachFromDisposeScope());

    protected void KeepAll(IEnumerable<Tensor> tensors)
    {
        foreach (Tensor tensor in tensors)
        {
            Keep(tensor);
        }
    }

    protected T Own<T>(T item)
        where T : IDisposable
    {
        _owned.Add(item);
        return item;
    }
}

/// <summary>Owns every tensor that was made while a value was built, such as those that a closure captures.</summary>
internal sealed class Kept<T> : TensorOwner
{
    public Kept(Func<T> make)
    {
        using var scope = NewDisposeScope();
        Value = make();
        KeepAll([.. scope.DisposablesView.OfType<Tensor>()]);
    }

    public T Value { get; }
}
