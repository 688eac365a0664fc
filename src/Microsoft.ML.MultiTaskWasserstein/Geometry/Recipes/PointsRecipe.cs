using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry.Recipes;

/// <summary>Points in space, at a power of their Euclidean distance.</summary>
/// <param name="Points">The coordinates of each feature.</param>
/// <param name="Exponent">The power of the distance.</param>
/// <param name="Normalization">What the costs are divided by.</param>
internal sealed record PointsRecipe(double[][] Points, double Exponent, CostNormalization Normalization) : CostRecipe
{
    public override double DistancePower => Exponent;

    public override bool IsWellFormed() =>
        Points.Length is > 0 and <= Limits.Features
        && Exponent > 0
        && Points.All(point => point.Length == Points[0].Length && point.All(double.IsFinite));

    public override (double Features, double Bytes) Size() =>
        (
            Points.Length,
            (16.0 * Points.Length * Points[0].Length)
                + OnDemandCosts.BytesOf(Points.Length, Points[0].Length <= PointTree.MostLocalDimensions)
        );

    public override ICosts Build(CancellationToken cancellation = default) =>
        OnDemandCosts.OrTable(new PointTree(Points), Exponent / 2, Normalization, this, cancellation);
}
