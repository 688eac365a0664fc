using System.Runtime.CompilerServices;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>Logarithms of products that are far too large or small for a double.</summary>
internal static class LogProducts
{
    private const int FractionBits = 52;
    private const long Fraction = (1L << FractionBits) - 1;
    private const long Bias = 1023;

    /// <summary>Each factor's significand is below 2, so this many cannot overflow.</summary>
    private const int MostFactors = 1000;

    /// <summary>From contiguous, positive factors [rows, factors], which are overwritten, to [rows].</summary>
    public static unsafe Tensor SumOfLogs(this ComputeContext compute, Tensor factors)
    {
        (long rows, long count) = (factors.size(0), factors.size(1));
        if (!compute.UseCpuLoops || count > MostFactors)
        {
            return factors.log_().sum(1);
        }

        (Tensor significands, Tensor exponents) = (compute.Empty(rows), compute.Empty(rows));
        Multiply((long*)factors.Pointer(), rows, count, significands.Pointer(), exponents.Pointer());
        return significands.log_().AddInPlace(exponents, Math.Log(2));
    }

    /// <summary>Multiplies the significands and adds the exponents, which leaves one logarithm for each row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static unsafe void Multiply(long* bits, long rows, long count, double* significands, double* exponents)
    {
        for (long row = 0; row < rows; row++, bits += count)
        {
            (double significand, long exponent) = (1, 0);
            for (long factor = 0; factor < count; factor++)
            {
                significand *= BitConverter.Int64BitsToDouble((bits[factor] & Fraction) | (Bias << FractionBits));
                exponent += bits[factor] >> FractionBits;
            }

            significands[row] = significand;
            exponents[row] = exponent - (count * Bias);
        }
    }
}
