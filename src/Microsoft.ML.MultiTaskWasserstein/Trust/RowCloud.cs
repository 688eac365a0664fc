using System.Runtime.InteropServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Trust;

/// <summary>
/// Where the training rows lie: their mean, and their first principal axes. Its property names are part of the saved
/// format.
/// </summary>
/// <param name="Center">The mean row.</param>
/// <param name="Factors">What each feature's distance from that is multiplied by, or null for 1.</param>
/// <param name="Spread">The root mean square length of the rows, once they are so centred and scaled.</param>
internal sealed record RowCloud(float[] Center, float[]? Factors, double Spread)
{
    /// <summary>Orthonormal axes, one after another, as little-endian floats.</summary>
    public byte[] Axes { get; init; } = [];

    /// <summary>The rows' variance along each axis, and last their total variance in all other directions.</summary>
    public double[] Variances { get; init; } = [1];

    /// <summary>
    /// The two <see cref="Distances"/> beyond which a row is unusual. Null if the rows were too few to tell.
    /// </summary>
    public double[]? Limits { get; init; }

    /// <summary>
    /// The roots of Hotelling's T², which is the distance within the axes, and of the Q residual, across them.
    /// </summary>
    /// <param name="along">A row's coordinate on each axis.</param>
    /// <param name="square">Its squared distance from the centre.</param>
    /// <param name="variances">As <see cref="Variances"/>.</param>
    public static (double Within, double Across) Distances(
        ReadOnlySpan<double> along,
        double square,
        double[] variances
    )
    {
        double within = 0;
        for (int axis = 0; axis < along.Length; axis++)
        {
            within += along[axis] * along[axis] / variances[axis];
            square -= along[axis] * along[axis];
        }

        return (Math.Sqrt(within), Math.Sqrt(Math.Max(0, square) / variances[^1]));
    }

    /// <summary>A row's larger distance over its limit.</summary>
    /// <inheritdoc cref="DistancesOf" path="/param"/>
    public double Novelty(ReadOnlySpan<float> row, double[] scratch)
    {
        (double within, double across) = DistancesOf(row, scratch);
        return Math.Max(within / Limits![0], across / Limits[1]);
    }

    /// <param name="row">All its features.</param>
    /// <param name="scratch">As long as the row.</param>
    public (double Within, double Across) DistancesOf(ReadOnlySpan<float> row, double[] scratch)
    {
        for (int feature = 0; feature < scratch.Length; feature++)
        {
            scratch[feature] = ((double)row[feature] - Center[feature]) * (Factors?[feature] ?? 1);
        }

        ReadOnlySpan<float> axes = MemoryMarshal.Cast<byte, float>(Axes);
        Span<double> along = stackalloc double[Variances.Length - 1];
        for (int axis = 0; axis < along.Length; axis++)
        {
            along[axis] = VectorMath.Dot(axes.Slice(axis * scratch.Length, scratch.Length), scratch);
        }

        return Distances(along, VectorMath.Dot(scratch, scratch), Variances);
    }

    public bool IsWellFormed(int features)
    {
        static bool ArePositive(double[] values) => values.All(value => value > 0 && double.IsFinite(value));
        return Center?.Length == features
            && (Factors?.Length ?? features) == features
            && Variances is { Length: > 0 and <= CloudFitter.MostAxes + 1 }
            && Axes?.Length == (long)sizeof(float) * features * (Variances.Length - 1)
            && VectorMath.AllFinite(Center)
            && VectorMath.AllFinite(Factors)
            && VectorMath.AllFinite(MemoryMarshal.Cast<byte, float>(Axes))
            && Limits is null or { Length: 2 }
            && ArePositive([Spread, .. Variances, .. Limits ?? []]);
    }
}
