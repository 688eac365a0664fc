namespace Microsoft.ML.MultiTaskWasserstein.Geometry;

/// <summary>Points in space, at a power of their Euclidean distance.</summary>
/// <param name="Points">The coordinates of each feature.</param>
/// <param name="Exponent">The power of the distance.</param>
/// <param name="Normalization">What the costs are divided by.</param>
internal sealed record PointsRecipe(double[][] Points, double Exponent, CostNormalization Normalization) : CostRecipe
{
    public static double SquaredDistance(double[] first, double[] second)
    {
        double sum = 0;
        for (int coordinate = 0; coordinate < first.Length; coordinate++)
        {
            double difference = first[coordinate] - second[coordinate];
            sum += difference * difference;
        }

        return sum;
    }

    public override ICosts Build() =>
        new CostTableBuilder(Points.Length, WriteSquaredDistances).Finish(
            Exponent / 2,
            Normalization,
            symmetric: true,
            this
        );

    private void WriteSquaredDistances(int target, Span<double> row)
    {
        for (int source = 0; source < row.Length; source++)
        {
            row[source] = SquaredDistance(Points[source], Points[target]);
        }
    }
}
