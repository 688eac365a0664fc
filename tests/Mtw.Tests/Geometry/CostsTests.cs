namespace Mtw.Tests;

public class CostsTests
{
    [Fact]
    public void NeighboursComeCheapestFirstAndNeverAcrossAForbiddenMove()
    {
        Assert.Equal([5, 1, 4, 6, 9], GroundMetric.Grid(3, 4).Costs.Nearest(5, 5).Select(near => near.Origin));

        ICosts costs = GroundMetric
            .FromCostMatrix(
                new[,]
                {
                    { 0, 3, 1 },
                    { double.PositiveInfinity, 0, 2 },
                    { 5, 1, 0 },
                }
            )
            .Costs;
        Assert.Equal([(0, 0), (5, 2)], costs.Nearest(0, 3));
        Assert.Equal([3, 0, 1], costs.CostsTo(1));
        Assert.Equal([double.PositiveInfinity, 0, 2], costs.Transposed.CostsTo(1));
    }

    [Fact]
    public void ARecipeRebuildsItsCosts()
    {
        GroundMetric[] metrics =
        [
            GroundMetric.Grid(2, 3),
            GroundMetric.FromPoints(
                new[,]
                {
                    { 0, 0.5 },
                    { 1, 3 },
                    { 7, 2 },
                },
                exponent: 1
            ),
            GroundMetric.FromGraph(
                4,
                new[,]
                {
                    { 0, 1 },
                    { 1, 2 },
                },
                [2, 0.5]
            ),
            GroundMetric.FromCostMatrix(
                new[,]
                {
                    { 0, 3.0 },
                    { 1, 0 },
                }
            ),
        ];
        Assert.All(metrics, metric =>
        {
            ICosts rebuilt = metric.Costs.Recipe.Build();
            Assert.Equal(metric.Costs.Statistics, rebuilt.Statistics);
            Assert.Equal(
                Numbers.Make(metric.FeatureCount, target =>
                    Numbers.Make(metric.FeatureCount, source => metric.GetCost(source, target))
                ),
                Numbers.Make(rebuilt.Count, rebuilt.CostsTo)
            );
        });
    }
}
