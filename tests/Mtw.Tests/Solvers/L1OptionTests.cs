namespace Mtw.Tests;

/// <summary>Penalty factors, noise levels and reweighting.</summary>
public class L1OptionTests
{
    public static TheoryData<int> Seeds => RandomProblem.Seeds;

    [Theory]
    [MemberData(nameof(Seeds))]
    public void PenaltyFactorsMeetTheConditions(int seed)
    {
        var problem = new RandomProblem(seed);
        double l1 = 0.1 * problem.LargestL1;
        double[] factors = Numbers.Make(problem.Metric.FeatureCount, feature =>
            feature is 0 or 2 ? 0 : problem.LogUniform(0.3, 3)
        );
        MultiTaskModelParameters lasso = problem.Fit(
            new LassoOptions
            {
                L1Regularization = l1,
                PenaltyFactors = factors,
                EnforceNonNegativity = seed % 2 == 0,
            }
        );
        Conditions.L1(
            problem.Correlations(lasso.GetWeights),
            lasso.GetWeights,
            (_, feature) => l1 * factors[feature],
            seed % 2 == 0,
            1e-5 * l1
        );

        MultiTaskWassersteinOptions options = OptimalityTests.Mild(problem, l1);
        options.PenaltyFactors = factors;
        MultiTaskModelParameters mtw = problem.Fit(options, 1e-18);
        Conditions.Transport(
            problem.Correlations(mtw.GetWeights),
            mtw,
            problem.Metric,
            (_, feature) => l1 * factors[feature],
            1e-6 * l1
        );
    }

    [Fact]
    public void TheLargestPenaltyAllowsForFreeFeatures()
    {
        var problem = new RandomProblem(1);
        double[] factors = Numbers.Make(problem.Metric.FeatureCount, feature => feature == 0 ? 0.0 : 2);
        double largest = problem
            .Trainer(new LassoOptions { PenaltyFactors = factors })
            .GetLargestPenalties(problem.View())
            .L1Regularization!.Value;
        int Used(double fraction) =>
            problem
                .Fit(new LassoOptions { PenaltyFactors = factors, L1Regularization = fraction * largest })
                .AllWeights()
                .Count(weight => weight != 0);
        Assert.Equal((problem.Tasks, problem.Tasks + 1), (Used(1.0001), Used(0.9999)));
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void NoiseLevelsMeetTheConditions(int seed)
    {
        var problem = new RandomProblem(seed);
        double l1 = problem.LogUniform(0.1, 0.4);
        double[][] Scaled(MultiTaskModelParameters model)
        {
            Close.Relative(
                Numbers.Make(problem.Tasks, task =>
                    Math.Max(
                        Numbers.RootMeanSquare(problem.Residuals(task, model.GetWeights(task))),
                        0.01 * Numbers.RootMeanSquare(problem.Trial.Labels[task].Select(label => (double)label))
                    )
                ),
                model.NoiseLevels!,
                1e-9
            );
            Assert.InRange(model.Summary.DualityGap, 0, 1e-12);
            return
            [
                .. problem
                    .Correlations(model.GetWeights)
                    .Zip(model.NoiseLevels!, (own, level) => Array.ConvertAll(own, value => value / level)),
            ];
        }

        MultiTaskModelParameters lasso = problem.Fit(
            new LassoOptions { L1Regularization = l1, EstimateNoiseLevels = true },
            1e-12
        );
        Conditions.L1(Scaled(lasso), lasso.GetWeights, (_, _) => l1, false, 1e-4);

        MultiTaskWassersteinOptions options = OptimalityTests.Mild(problem, l1);
        options.EstimateNoiseLevels = true;
        MultiTaskModelParameters mtw = problem.Fit(options, 1e-12);
        Conditions.Transport(Scaled(mtw), mtw, problem.Metric, (_, _) => l1, 1e-4);
    }

    [Fact]
    public void BothTransportSolversAgreeUnderNoiseLevels()
    {
        var setup = new Setup(MultiTaskModelKind.MultiTaskWasserstein, Shape.Wide);
        MultiTaskModelParameters Fit(WassersteinSolver solver) =>
            setup
                .Fit(
                    Setup.Rows(),
                    options =>
                    {
                        var transport = (MultiTaskWassersteinOptions)options;
                        (transport.Solver, transport.EstimateNoiseLevels, transport.ConvergenceTolerance) = (
                            solver,
                            true,
                            1e-9
                        );
                    },
                    strength: 0.2
                )
                .Model;
        Close.Models(Fit(WassersteinSolver.DualNewton), Fit(WassersteinSolver.Alternating), 1e-4);
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void ReweightedFitsAreStationary(int seed)
    {
        var problem = new RandomProblem(seed);
        double l1 = 0.05 * problem.LargestL1;
        static Func<int, int, double> Slope(MultiTaskModelParameters model, double l1) =>
            (task, feature) => l1 / (2 * Math.Sqrt(Math.Abs(model.GetWeights(task)[feature])));
        MultiTaskModelParameters lasso = problem.Fit(new LassoOptions { L1Regularization = l1, Reweight = true });
        Conditions.L1(problem.Correlations(lasso.GetWeights), lasso.GetWeights, Slope(lasso, l1), false, 1e-4 * l1);

        MultiTaskWassersteinOptions options = OptimalityTests.Mild(problem, l1);
        options.Reweight = true;
        MultiTaskModelParameters mtw = problem.Fit(options);
        Conditions.Transport(problem.Correlations(mtw.GetWeights), mtw, problem.Metric, Slope(mtw, l1), 1e-3 * l1);
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void EachReweightingLowersTheObjective(int seed)
    {
        var problem = new RandomProblem(seed);
        using Problem prepared = problem.Prepare();
        var inner = new RecordingSolver<TransportTerm>(
            new TransportOrLassoSolver(
                new DualNewtonSolver(prepared, problem.Metric.Costs),
                new CoordinateSolver(prepared)
            )
        );
        using var solver = new ReweightedSolver<TransportTerm>(
            inner,
            new(prepared, new SquaredLossTerm(), pooled: false),
            [1]
        );
        double l1 = 0.05 * problem.LargestL1;
        Solution result = solver.Solve(
            new SquaredLossTerm(),
            new(new(l1), Strength: seed % 2 * 0.1 * problem.LargestL1, Entropy: 0.02, Marginal: 2, WeightUnit: 1),
            null,
            new(1e-10)
        );

        // Each round's value with square roots in place of its weighted term. It can rise only by what the round left
        // unsolved.
        double ValueOf(Solution round) =>
            round.Value
            + (
                l1
                * round
                    .Magnitudes()
                    .Zip((round.Penalty as L1Term ?? ((TransportTerm)round.Penalty).L1).Factors!, (size, factor) =>
                        Math.Sqrt(size) - (factor * size)
                    )
                    .Sum()
            );
        Assert.True(result.Value < ValueOf(inner.Solutions[0]));
        Assert.All(inner.Solutions.Zip(inner.Solutions.Skip(1)), rounds =>
            Assert.InRange(
                ValueOf(rounds.Second),
                double.MinValue,
                ValueOf(rounds.First) + ((rounds.Second.Gap + 1e-10) * result.ZeroLoss)
            )
        );
    }

    [Theory]
    [InlineData(MultiTaskModelKind.Lasso, Shape.ByTask)]
    [InlineData(MultiTaskModelKind.Lasso, Shape.Wide)]
    [InlineData(MultiTaskModelKind.Lasso, Shape.Classes)]
    [InlineData(MultiTaskModelKind.MultiTaskWasserstein, Shape.ByTask)]
    [InlineData(MultiTaskModelKind.MultiTaskWasserstein, Shape.Wide)]
    [InlineData(MultiTaskModelKind.MultiTaskWasserstein, Shape.Classes)]
    public void AllThreeWorkWithSelectionAndSaving(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        MultiTaskTransformer fitted = setup.Fit(
            Setup.Rows(count: 90),
            options =>
            {
                var l1 = (L1ModelOptions)options;
                (l1.EstimateNoiseLevels, l1.Reweight, l1.PenaltyFactors) = (
                    true,
                    true,
                    Numbers.Make(Setup.FeatureCount, feature => feature == 1 ? 0.0 : 1)
                );
                (l1.NumberOfFolds, l1.ConvergenceTolerance) = (2, 1e-6);
            },
            strength: null
        );

        MultiTaskModelParameters loaded = MultiTaskModelParameters.From(setup.Reload(fitted));
        Assert.True(loaded.Summary.Converged);
        Assert.Equal(fitted.Model.NoiseLevels, loaded.NoiseLevels);
        Assert.All(loaded.NoiseLevels!, level => Assert.InRange(level, 0.15, 0.45));
        Assert.All(Enumerable.Range(0, 3), task =>
            Assert.Equal(
                5 + task,
                Enumerable.Range(0, Setup.FeatureCount).MaxBy(feature => loaded.GetWeights(task)[feature])
            )
        );
    }
}
