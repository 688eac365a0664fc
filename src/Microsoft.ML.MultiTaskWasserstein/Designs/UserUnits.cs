using System.Numerics.Tensors;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>The way back from a <see cref="Problem"/> to the user's units. Arrays run over the responses.</summary>
/// <param name="Means">What was subtracted from the features.</param>
/// <param name="Scales">What they were then multiplied by.</param>
/// <param name="Variances">Of the features as they were given.</param>
/// <param name="LabelScales">What the labels were divided by.</param>
/// <param name="Center">The features' means, averaged over the tasks that have rows.</param>
internal sealed record UserUnits(
    double[][] Means,
    double[][] Scales,
    double[][] Variances,
    double[] LabelScales,
    Lazy<double[]> Center
)
{
    /// <summary>A solver's weights [responses, features] in the units of the user's features and labels.</summary>
    public double[][] Weights(double[] solved) =>
        [
            .. Scales.Select(
                (scales, response) =>
                {
                    int first = response * scales.Length;
                    double[] weights = GC.AllocateUninitializedArray<double>(scales.Length);
                    TensorPrimitives.Multiply<double>(solved.AsSpan(first, scales.Length), scales, weights);
                    TensorPrimitives.Multiply<double>(weights, LabelScales[response], weights);
                    return weights;
                }
            ),
        ];

    /// <summary>The score that such weights give to the point that a response's rows were centred on.</summary>
    public double ScoreOfCenter(int response, double[] weights) => VectorMath.Dot(weights, Means[response]);
}
