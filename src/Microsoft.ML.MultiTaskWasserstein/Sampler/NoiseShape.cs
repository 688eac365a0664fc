namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// One task's noise covariance but for its size σ², as plain data. It is the Kronecker product of a covariance over the
/// rows and one over the <see cref="TaskData.Components"/> of the window. Over the rows there is independent noise, and
/// two parts for an imperfect leadfield G.
/// </summary>
/// <param name="FieldNoise">
/// The summed variance, over σ², of noise in proportion to GGᵀ: the field of random activity everywhere.
/// </param>
/// <param name="Places">Those of the task's sources.</param>
/// <param name="OffsetNoise">
/// For each, the summed variance of noise along what its neighbours' fields have and its own lacks. That is the misfit
/// of a source that lies between the places, or points another way.
/// </param>
/// <param name="TimeWhitener">[components, components], which leaves their noise independent and equal.</param>
internal sealed record NoiseShape(double FieldNoise, int[] Places, double[] OffsetNoise, double[] TimeWhitener)
{
    /// <summary>The summed variance of both parts for the leadfield, over σ².</summary>
    public double LeadfieldNoise => FieldNoise + OffsetNoise.Sum();

    public bool IsSameOverRows(NoiseShape other) =>
        FieldNoise == other.FieldNoise
        && Places.SequenceEqual(other.Places)
        && OffsetNoise.SequenceEqual(other.OffsetNoise);
}
