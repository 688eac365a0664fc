using static TorchSharp.torch;

namespace Mtw.Tests;

/// <summary>A loss that the library does not have trains every model, with no change to anything above it.</summary>
public class LossSeamTests
{
    private const double Strength = 0.03;

    [Theory]
    [InlineData(MultiTaskModelKind.Lasso, "long", false)]
    [InlineData(MultiTaskModelKind.Lasso, "wide by task with gaps", true)]
    [InlineData(MultiTaskModelKind.GroupLasso, "wide", false)]
    [InlineData(MultiTaskModelKind.GroupLasso, "wide by task", false)]
    [InlineData(MultiTaskModelKind.MultiTaskWasserstein, "long", false)]
    [InlineData(MultiTaskModelKind.MultiTaskWasserstein, "wide by task with gaps", false)]
    public void ATrainerMinimizesAnotherSmoothLoss(MultiTaskModelKind kind, string data, bool tensorPath)
    {
        var problem = new LabelledProblem(0, data, 150);
        bool nonNegative = kind == MultiTaskModelKind.MultiTaskWasserstein;
        MultiTaskModelParameters model = problem.Fit(
            new WithQuarticLoss(Setup.OptionsFor(kind, Strength, LabelledProblem.Metric))
            {
                EnforceNonNegativity = nonNegative,
                ForceTensorOperations = tensorPath,
            },
            1e-14
        );

        double[][] slopes = problem.Slopes(model, MultiTaskLoss.Squared, ResidualOf);
        Assert.All(slopes, own => Assert.InRange(own[^1], -1e-9, 1e-9));
        slopes = Array.ConvertAll(slopes, own => own[..^1]);
        const double Tolerance = 2e-4 * Strength;
        Assert.Contains(model.AllWeights(), weight => weight > 0.1);
        switch (kind)
        {
            case MultiTaskModelKind.Lasso:
                Conditions.L1(slopes, model.ByResponse(model.GetWeights), (_, _) => Strength, false, Tolerance);
                break;
            case MultiTaskModelKind.GroupLasso:
                Conditions.Group(slopes, model.ByResponse(model.GetWeights), Strength, false, Tolerance);
                break;
            default:
                Conditions.Transport(slopes, model, LabelledProblem.Metric, (_, _) => Strength, Tolerance);
                break;
        }
    }

    [Fact]
    public void BothSolversOfMtwAgreeOnIt()
    {
        var problem = new LabelledProblem(1, "long", 90);
        MultiTaskModelParameters Fit(WassersteinSolver solver, bool quartic = true)
        {
            var options = new MultiTaskWassersteinOptions
            {
                GroundMetric = LabelledProblem.Metric,
                Solver = solver,
                L1Regularization = 0.04,
                TransportRegularization = 0.05,
                EntropyRegularization = 0.15,
                MarginalRegularization = 0.4,
            };
            return problem.Fit(quartic ? new WithQuarticLoss(options) : options, 1e-11);
        }

        MultiTaskModelParameters newton = Fit(WassersteinSolver.DualNewton);
        Close.Models(newton, Fit(WassersteinSolver.Alternating), 1e-4);
        double[] squared = Fit(WassersteinSolver.DualNewton, quartic: false).AllWeights();
        Assert.Contains(newton.AllWeights().Zip(squared), pair => Math.Abs(pair.First - pair.Second) > 0.01);
    }

    [Fact]
    public void ItsPenaltyCanBeChosen()
    {
        MultiTaskModelParameters model = new LabelledProblem(2, "wide", 60).Fit(
            new WithQuarticLoss(new LassoOptions()),
            1e-8
        );
        Assert.InRange(model.Candidates.Count, 5, 100);
        Assert.All(Enumerable.Range(0, 3), task => Assert.InRange(model.GetWeights(task)[6 + task], 0.5, 1.3));
    }

    /// <summary>Noise levels and rounds of relevance are defined by least squares.</summary>
    [Fact]
    public void OnlyTheTableAndWhatNeedsLeastSquaresNameALoss() =>
        Assert.Equal(
            [typeof(LossTable), typeof(NoiseLevels), typeof(RidgeSolver)],
            SourceMap
                .Uses.Where(use => use.Used == typeof(SquaredLossTerm) || use.Used.IsSubclassOf(typeof(RowLoss)))
                .Select(use => use.User)
                .Where(user => SourceMap.FolderOf(user) != "Losses")
                .Distinct()
                .OrderBy(user => user.Name)
        );

    /// <summary>The r for which <c>r + b r³</c> is a given error, by bisection.</summary>
    private static double ResidualOf(double error)
    {
        (double low, double high) = (-Math.Abs(error), Math.Abs(error));
        for (int halving = 0; halving < 100; halving++)
        {
            double middle = (low + high) / 2;
            (low, high) = middle + (QuarticLoss.Cubic * Math.Pow(middle, 3)) < error ? (middle, high) : (low, middle);
        }

        return low;
    }

    /// <summary>The robust loss <c>r² / 2 + 3b r⁴ / 4</c>, whose residual r solves <c>r + b r³ = y − z</c>.</summary>
    private sealed record QuarticLoss : RowLoss
    {
        public const double Cubic = 1;

        public override double CurvatureBound => 1;

        public override Tensor Values(Tensor scores, Tensor labels)
        {
            Tensor squares = Derivatives(scores, labels).Residuals.Squared();
            return squares.Times(0.75 * Cubic).AddInPlace(0.5).mul_(squares);
        }

        public override (Tensor Residuals, Tensor Curvatures) Derivatives(Tensor scores, Tensor labels)
        {
            // The real root of the cubic, in its hyperbolic form.
            Tensor residuals = (labels - scores)
                .MultiplyInPlace(1.5 * Math.Sqrt(3 * Cubic))
                .arcsinh_()
                .MultiplyInPlace(1.0 / 3)
                .sinh_()
                .MultiplyInPlace(2 / Math.Sqrt(3 * Cubic));
            return (residuals, residuals.Squared().MultiplyInPlace(3 * Cubic).AddInPlace(1.0).reciprocal_());
        }

        public override Tensor ScoresOf(Tensor residuals, Tensor labels) =>
            (labels - residuals).AddProductInPlace(residuals, residuals.Squared(), -Cubic);
    }

    private sealed class WithQuarticLoss(MultiTaskOptions model) : MultiTaskOptions
    {
        internal override MultiTaskPenalties GivenPenalties => model.GivenPenalties;

        internal override ModelFamily CreateFamily() => model.CreateFamily();

        internal override ModelSpecification Specify(LabelKind labels) =>
            base.Specify(labels) with
            {
                DefaultLoss = new QuarticLoss(),
            };
    }
}
