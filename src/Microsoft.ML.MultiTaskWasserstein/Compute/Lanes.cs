using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>Eight doubles in vector registers.</summary>
internal readonly unsafe struct Lanes
{
    private readonly Vector256<double> _low;
    private readonly Vector256<double> _high;

    [MethodImpl(AggressiveInlining)]
    public Lanes(double value) => _low = _high = Vector256.Create(value);

    [MethodImpl(AggressiveInlining)]
    public Lanes(double* values) => (_low, _high) = (Vector256.Load(values), Vector256.Load(values + 4));

    [MethodImpl(AggressiveInlining)]
    public Lanes(float* values) => (_low, _high) = (VectorMath.LoadWidened(values), VectorMath.LoadWidened(values + 4));

    [MethodImpl(AggressiveInlining)]
    private Lanes(Vector256<double> low, Vector256<double> high) => (_low, _high) = (low, high);

    [MethodImpl(AggressiveInlining)]
    public static Lanes operator +(Lanes x, Lanes y) => new(x._low + y._low, x._high + y._high);

    [MethodImpl(AggressiveInlining)]
    public static Lanes operator -(Lanes x, Lanes y) => new(x._low - y._low, x._high - y._high);

    [MethodImpl(AggressiveInlining)]
    public static Lanes operator *(Lanes x, Lanes y) => new(x._low * y._low, x._high * y._high);

    [MethodImpl(AggressiveInlining)]
    public static Lanes operator /(Lanes x, Lanes y) => new(x._low / y._low, x._high / y._high);

    [MethodImpl(AggressiveInlining)]
    public static Lanes Max(Lanes x, Lanes y) => new(VectorMath.Max(x._low, y._low), VectorMath.Max(x._high, y._high));

    [MethodImpl(AggressiveInlining)]
    public Lanes PlusProduct(Lanes values, double factor)
    {
        Vector256<double> all = Vector256.Create(factor);
        return new(VectorMath.MultiplyAdd(values._low, all, _low), VectorMath.MultiplyAdd(values._high, all, _high));
    }

    /// <summary>Adds the products with other lanes, two to each, to four sums.</summary>
    [MethodImpl(AggressiveInlining)]
    public Vector256<double> AddProducts(Lanes other, Vector256<double> sums) =>
        VectorMath.MultiplyAdd(_low, other._low, _high * other._high) + sums;

    /// <summary>Bit k is set where lane k is at least the floor's.</summary>
    [MethodImpl(AggressiveInlining)]
    public uint AtLeast(Lanes floor) =>
        Vector256.GreaterThanOrEqual(_low, floor._low).ExtractMostSignificantBits()
        | (Vector256.GreaterThanOrEqual(_high, floor._high).ExtractMostSignificantBits() << 4);

    [MethodImpl(AggressiveInlining)]
    public Lanes ZeroBelow(Lanes floor) =>
        new(
            _low & Vector256.GreaterThanOrEqual(_low, floor._low),
            _high & Vector256.GreaterThanOrEqual(_high, floor._high)
        );

    [MethodImpl(AggressiveInlining)]
    public double Sum()
    {
        Vector256<double> four = _low + _high;
        Vector128<double> two = four.GetLower() + four.GetUpper();
        return two[0] + two[1];
    }

    [MethodImpl(AggressiveInlining)]
    public double Min()
    {
        Vector256<double> four = Vector256.Min(_low, _high);
        Vector128<double> two = Vector128.Min(four.GetLower(), four.GetUpper());
        return two[0] < two[1] ? two[0] : two[1];
    }

    [MethodImpl(AggressiveInlining)]
    public void Store(double* values)
    {
        _low.Store(values);
        _high.Store(values + 4);
    }
}
