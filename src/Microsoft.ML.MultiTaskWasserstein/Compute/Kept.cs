using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>
/// A value that owns all the tensors which its making left behind, such as those that a closure uses.
/// </summary>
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
