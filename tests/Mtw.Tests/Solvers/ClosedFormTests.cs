using static Mtw.Tests.Orthogonal;

namespace Mtw.Tests;

public class ClosedFormTests
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void SparseModelsOnAnOrthogonalDesign(bool wide)
    {
        Close.Absolute([2, 0, 3, 0], Fit(new LassoOptions { L1Regularization = 1 }, wide, A, B).AllWeights(), 1e-12);
        Close.Absolute(
            [2.4, 0, 3.2, 0],
            Fit(new GroupLassoOptions { GroupRegularization = 1 }, wide, A, B).AllWeights(),
            1e-12
        );
        Close.Absolute(
            [2.4, 0, 3.2, 0],
            Fit(new DirtyModelOptions { GroupRegularization = 1, L1Regularization = 1 }, wide, A, B).AllWeights(),
            1e-12
        );
        Close.Absolute(
            [2, 0, 0, 0],
            Fit(
                    new GroupLassoOptions { GroupRegularization = 1, EnforceNonNegativity = true },
                    wide,
                    A,
                    [.. B.Select(label => -label)]
                )
                .AllWeights(),
            1e-12
        );
        Close.Absolute(
            [3, 0.5, 4, 0],
            Fit(new DirtyModelOptions { GroupRegularization = 0, L1Regularization = 1 }, wide, A, B).AllWeights(),
            1e-12
        );
    }

    [Fact]
    public void WeightsVanishFromTheLargestPenalties()
    {
        var ml = Contexts.Create(0);
        MultiTaskPenalties largest = ml
            .Regression.Trainers.DirtyModel()
            .GetLargestPenalties(Views.Wide(ml, Orthogonal.Design, [A, B]));
        Assert.Equal(new() { L1Regularization = 4, GroupRegularization = 5 }, largest);
        Assert.Equal(new double[4], Fit(new LassoOptions { L1Regularization = 4 }, true, A, B).AllWeights());
        Assert.Equal(new double[4], Fit(new GroupLassoOptions { GroupRegularization = 5 }, true, A, B).AllWeights());
    }

    [Fact]
    public void PenaltyFactorsScaleEachThreshold() =>
        Close.Absolute(
            [1, 0.5, 2, 0],
            Fit(new LassoOptions { L1Regularization = 1, PenaltyFactors = [2, 0] }, true, A, B).AllWeights(),
            1e-12
        );

    [Fact]
    public void NoiseLevelsOnAnOrthogonalDesign()
    {
        // With θ = (z − βσ, 0), σ² = β²σ² + 0.5². Task B is fitted exactly, so its σ falls to the floor, 1% of 4.
        const double Beta = 0.8;
        double sigma = 0.5 / Math.Sqrt(1 - (Beta * Beta));
        MultiTaskModelParameters model = Fit(
            new LassoOptions { L1Regularization = Beta, EstimateNoiseLevels = true },
            true,
            A,
            B
        );
        Close.Absolute([sigma, 0.04], model.NoiseLevels!, 1e-6);
        Close.Absolute([3 - (Beta * sigma), 0, 4 - (Beta * 0.04), 0], model.AllWeights(), 1e-6);
    }

    [Fact]
    public void ReweightingIsHalfThresholding()
    {
        // The larger root of θ + β / (2√θ) = z, at β = 1.
        static double Root(double z) =>
            2 * z / 3 * (1 + Math.Cos((Math.Tau / 3) - (2 * Math.Acos(Math.Pow(z / 3, -1.5) / 4) / 3)));
        Close.Absolute(
            [Root(3), 0, Root(4), 0],
            Fit(new LassoOptions { L1Regularization = 1, Reweight = true }, true, A, B).AllWeights(),
            1e-7
        );
    }

    [Theory]
    [InlineData(WassersteinSolver.DualNewton)]
    [InlineData(WassersteinSolver.Alternating)]
    public void MtwOnOneFeature(WassersteinSolver solver)
    {
        // One task at one point: q = P = θ^(γ/(γ+ε)), so θ = z − β − αγ (1 − θ^(−ε/(γ+ε))). At γ = ε = α = 1, β = 0.5
        // and z = 5, θ = 4.
        var ml = Contexts.Create(0);
        var options = new MultiTaskWassersteinOptions
        {
            GroundMetric = GroundMetric.Grid(1),
            Solver = solver,
            EnforceNonNegativity = true,
            L1Regularization = 0.5,
            TransportRegularization = 1,
            EntropyRegularization = 1,
            MarginalRegularization = 1,
            ConvergenceTolerance = 1e-14,
        };
        MultiTaskModelParameters model = ml
            .Regression.Trainers.MultiTaskWasserstein(options)
            .Fit(
                Views.ByTask(
                    ml,
                    [
                        [
                            [1],
                            [-1],
                        ],
                    ],
                    [
                        [5, -5],
                    ]
                )
            )
            .Model;
        Close.Absolute([4, 2], [model.GetWeights(0)[0], model.PositiveBarycenter![0]], 1e-6);
    }
}
