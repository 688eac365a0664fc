namespace Mtw.Tests;

public class OptimalityTests
{
    public static TheoryData<int> Seeds => RandomProblem.Seeds;

    [Theory]
    [MemberData(nameof(Seeds))]
    public void Lasso(int seed)
    {
        var problem = new RandomProblem(seed);
        double strength = problem.LargestL1 * problem.LogUniform(0.003, 0.2);
        MultiTaskModelParameters model = problem.Fit(
            new LassoOptions { L1Regularization = strength, EnforceNonNegativity = seed % 3 == 0 }
        );
        Assert.Contains(model.AllWeights(), weight => weight != 0);
        Conditions.L1(
            problem.Correlations(model.GetWeights),
            model.GetWeights,
            (_, _) => strength,
            seed % 3 == 0,
            1e-6 * strength
        );
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void GroupLasso(int seed)
    {
        var problem = new RandomProblem(seed);
        double strength = problem.LargestL1 * problem.LogUniform(0.003, 0.2);
        MultiTaskModelParameters model = problem.Fit(
            new GroupLassoOptions { GroupRegularization = strength, EnforceNonNegativity = seed % 3 == 0 }
        );
        Assert.Contains(model.AllWeights(), weight => weight != 0);
        Conditions.Group(
            problem.Correlations(model.GetWeights),
            model.GetWeights,
            strength,
            seed % 3 == 0,
            1e-5 * strength
        );
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void DirtyModel(int seed)
    {
        var problem = new RandomProblem(seed);
        double l1 = problem.LargestL1 * problem.LogUniform(0.01, 0.2);
        double group = l1 * problem.LogUniform(1, Math.Sqrt(problem.Tasks));
        MultiTaskModelParameters model = problem.Fit(
            new DirtyModelOptions
            {
                L1Regularization = l1,
                GroupRegularization = group,
                EnforceNonNegativity = seed % 3 == 0,
            }
        );
        double[][] correlations = problem.Correlations(model.GetWeights);
        Conditions.L1(correlations, model.GetSpecificWeights, (_, _) => l1, seed % 3 == 0, 1e-5 * l1);
        Conditions.Group(correlations, model.GetCommonWeights, group, seed % 3 == 0, 1e-5 * l1);
        Close.Relative(
            model.AllWeights(),
            Enumerable
                .Range(0, problem.Tasks)
                .SelectMany(task => model.GetCommonWeights(task).Zip(model.GetSpecificWeights(task), (c, s) => c + s)),
            1e-14
        );
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void MultiLevelLassoIsStationary(int seed)
    {
        var problem = new RandomProblem(seed);
        double strength = problem.LargestL1 * problem.LogUniform(0.02, 0.1);
        MultiTaskModelParameters model = problem.Fit(
            new MultiLevelLassoOptions { MultiLevelRegularization = strength }
        );
        double[] roots = Numbers.Make(model.FeatureCount, feature =>
            Math.Sqrt(Enumerable.Range(0, problem.Tasks).Sum(task => Math.Abs(model.GetWeights(task)[feature])))
        );
        Conditions.L1(
            problem.Correlations(model.GetWeights),
            model.GetWeights,
            (_, feature) => strength / (2 * roots[feature]),
            false,
            1e-4 * strength
        );
        Close.Relative(roots, model.GetCommonWeights(0), 1e-14);
        Close.Relative(
            model.AllWeights(),
            Enumerable
                .Range(0, problem.Tasks)
                .SelectMany(task => roots.Zip(model.GetSpecificWeights(task), (c, s) => c * s)),
            1e-14
        );

        double loss = Enumerable
            .Range(0, problem.Tasks)
            .Sum(task => problem.Residuals(task, model.GetWeights(task)).Average(residual => residual * residual) / 2);
        Close.Relative([loss + (strength * roots.Sum())], [model.Summary.Objective], 1e-10);
        Assert.True(double.IsNaN(model.Summary.DualityGap));
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void Wasserstein(int seed)
    {
        var problem = new RandomProblem(seed);
        double l1 = problem.LargestL1 * problem.LogUniform(0.02, 0.2);
        MultiTaskModelParameters model = problem.Fit(Mild(problem, l1), tolerance: 1e-18);
        Conditions.Transport(problem.Correlations(model.GetWeights), model, problem.Metric, (_, _) => l1, 1e-6 * l1);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(100)]
    [InlineData(200)]
    public void NewtonConvergesOverWideRangesOfAllFourPenalties(int firstSeed)
    {
        for (int seed = firstSeed; seed < firstSeed + 100; seed++)
        {
            var problem = new RandomProblem(seed);
            int features = problem.Metric.FeatureCount;
            MultiTaskModelParameters model = problem.Fit(
                new MultiTaskWassersteinOptions
                {
                    GroundMetric =
                        seed % 4 == 0
                            ? GroundMetric.FromPoints(
                                Numbers.ToMatrix(
                                    Numbers.Make(features, _ => Numbers.Make(2, _ => problem.Random.NextDouble()))
                                )
                            )
                            : problem.Metric,
                    EnforceNonNegativity = seed % 3 == 0,
                    L1Regularization = problem.LargestL1 * problem.LogUniform(1e-3, 10),
                    TransportRegularization = problem.LargestL1 * problem.LogUniform(1e-3, 10),
                    EntropyRegularization = problem.LogUniform(0.1, 30) / features,
                    MarginalRegularization = problem.LogUniform(0.005, 20),
                },
                tolerance: 1e-10
            );
            Assert.InRange(model.Summary.Iterations, 0, 150);
        }
    }

    internal static MultiTaskWassersteinOptions Mild(RandomProblem problem, double l1) =>
        new()
        {
            GroundMetric = problem.Metric,
            EnforceNonNegativity = true,
            L1Regularization = l1,
            TransportRegularization = l1 * problem.LogUniform(0.5, 3),
            EntropyRegularization = problem.LogUniform(0.03, 0.1),
            MarginalRegularization = problem.LogUniform(0.1, 1),
        };
}
