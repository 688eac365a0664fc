using TorchSharp;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>
/// Every tensor operation that involves a number. TorchSharp 0.107 wraps a number in a finalizable
/// <see cref="Scalar"/> and lets go of it before the native call returns, so a garbage collection can free it in
/// mid-operation. That includes the hidden 1 of <c>a + b</c> and the 2 of <c>square</c>. These methods hold their
/// scalars, and a test keeps the library from making any other. A method that is named InPlace or Fill changes
/// its tensor, and the others make a new one.
/// </summary>
internal static class TensorArithmetic
{
    public static Tensor MultiplyInPlace(this Tensor tensor, double factor) =>
        With(tensor, factor, static (x, number) => x.mul_(number));

    public static Tensor Times(this Tensor tensor, double factor) =>
        With(tensor, factor, static (x, number) => x.mul(number));

    public static Tensor AddInPlace(this Tensor tensor, double term) =>
        With(tensor, -term, static (x, number) => x.sub_(number));

    public static Tensor Plus(this Tensor tensor, double term) =>
        With(tensor, -term, static (x, number) => x.sub(number));

    public static Tensor AddInPlace(this Tensor tensor, Tensor other, double factor = 1) =>
        With((tensor, other), factor, static (x, number) => x.tensor.add_(x.other, number));

    public static Tensor Plus(this Tensor tensor, Tensor other, double factor = 1) =>
        With((tensor, other), factor, static (x, number) => x.tensor.add(x.other, number));

    public static Tensor AddProductInPlace(this Tensor tensor, Tensor left, Tensor right, double factor = 1) =>
        With((tensor, left, right), factor, static (x, number) => x.tensor.addcmul_(x.left, x.right, number));

    public static Tensor PlusProduct(this Tensor tensor, Tensor left, Tensor right, double factor = 1) =>
        With((tensor, left, right), factor, static (x, number) => x.tensor.addcmul(x.left, x.right, number));

    public static Tensor ClampMinInPlace(this Tensor tensor, double least) =>
        With(tensor, least, static (x, number) => x.clamp_min_(number));

    public static Tensor ClampMin(this Tensor tensor, double least) =>
        With(tensor, least, static (x, number) => x.clamp_min(number));

    public static Tensor ClampMaxInPlace(this Tensor tensor, double most) =>
        With(tensor, most, static (x, number) => x.clamp_max_(number));

    public static Tensor Fill(this Tensor tensor, double value) =>
        With(tensor, value, static (x, number) => x.fill_(number));

    public static Tensor FillWhere(this Tensor tensor, Tensor mask, double value) =>
        With((tensor, mask), value, static (x, number) => x.tensor.masked_fill_(x.mask, number));

    public static Tensor ZeroAtMostInPlace(this Tensor tensor, double threshold)
    {
        using Scalar zero = 0.0;
        return With((tensor, zero), threshold, static (x, number) => x.tensor.threshold_(number, x.zero));
    }

    public static Tensor IsAbove(this Tensor tensor, double value) =>
        With(tensor, value, static (x, number) => x.gt(number));

    public static Tensor IsBelow(this Tensor tensor, double value) =>
        With(tensor, value, static (x, number) => x.lt(number));

    public static Tensor IsAtMost(this Tensor tensor, double value) =>
        With(tensor, value, static (x, number) => x.le(number));

    public static Tensor IsZero(this Tensor tensor) => tensor.logical_not();

    public static Tensor IsNonZero(this Tensor tensor) => With(tensor, 0.0, static (x, number) => x.ne(number));

    /// <summary>So many multiples of a step, from 0, as indices.</summary>
    public static Tensor Range(long count, long step, Device device)
    {
        using Scalar start = 0L,
            end = count * step,
            stride = step;
        return arange(start, end, stride, ScalarType.Int64, device);
    }

    /// <summary>The sum of two tensors of indices.</summary>
    public static Tensor Offset(this Tensor indices, Tensor offsets) => indices - -offsets;

    public static Tensor Squared(this Tensor tensor) => tensor * tensor;

    /// <summary>The Euclidean norms along an axis, which is kept with length 1.</summary>
    public static Tensor Norms(this Tensor tensor, int axis) => tensor.norm(axis, keepdim: true);

    private static Tensor With<T>(T operands, double value, Func<T, Scalar, Tensor> operation)
    {
        using Scalar number = value;
        return operation(operands, number);
    }
}
