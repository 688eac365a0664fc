using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.Adaptation;

/// <summary>The weights and bias of one output, or a direction in which they may move.</summary>
internal sealed record LinearModel(double[] Weights, double Bias)
{
    public double Score(FeatureRow row) => Bias + row.Dot(Weights);

    public LinearModel Times(double factor) => new(Array.ConvertAll(Weights, weight => factor * weight), factor * Bias);

    public LinearModel Plus(double factor, LinearModel other)
    {
        double[] sums = [.. Weights];
        VectorMath.AddScaled(sums, factor, other.Weights);
        return new(sums, Bias + (factor * other.Bias));
    }

    public static LinearModel Mean(IEnumerable<LinearModel> models)
    {
        LinearModel[] all = [.. models];
        return all.Skip(1).Aggregate(all[0], (sum, model) => sum.Plus(1, model)).Times(1.0 / all.Length);
    }
}
