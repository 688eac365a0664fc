using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// Whole products on the CPU, for designs that have nothing faster than their <see cref="IColumnCursor"/>.
/// </summary>
internal static unsafe class ColumnLoops
{
    /// <summary>The features are cut into this many runs at any thread count.</summary>
    private const int Runs = 8;

    /// <inheritdoc cref="IDesign.Correlate"/>
    public static Tensor Correlate(IDesign design, Tensor values)
    {
        int responses = design.Rows.Responses;
        int features = design.Features;
        Tensor result = design.Rows.Compute.Empty(responses, features);
        double* output = result.Pointer();
        using IColumnCursor cursor = design.OpenCursor(values.contiguous());
        design.Rows.Compute.For(Runs, design.ProductWork(), run =>
            CorrelateRun(
                cursor,
                (int)((long)features * run / Runs),
                (int)((long)features * (run + 1) / Runs),
                new double[responses],
                output,
                features
            )
        );
        return result;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void CorrelateRun(
        IColumnCursor cursor,
        int first,
        int end,
        double[] byResponse,
        double* output,
        long features
    )
    {
        for (int feature = first; feature < end; feature++)
        {
            cursor.Correlate(feature, byResponse);
            for (int response = 0; response < byResponse.Length; response++)
            {
                output[(response * features) + feature] = byResponse[response];
            }
        }
    }
}
