using static TorchSharp.torch;

namespace Mtw.Tests;

public class ReferenceCaseTests
{
    private static readonly string[] Names =
    [
        .. Directory
            .GetFiles(ReferenceCase.Folder, "*.json")
            .Select(path => Path.GetFileNameWithoutExtension(path))
            .Order(),
    ];

    /// <summary>The tensor path forms every share of the dense kernel, which on a cortex is work for a GPU.</summary>
    public static TheoryData<string, bool> Fits =>
        Cases(name => !name.StartsWith("barycenter", StringComparison.Ordinal), name => name != "paper-meg");

    public static TheoryData<string, bool> Barycenters =>
        Cases(name => name.StartsWith("barycenter", StringComparison.Ordinal), _ => true);

    public static TheoryData<string, bool> MildTransport =>
        Cases(
            name =>
                name.StartsWith("mtw", StringComparison.Ordinal)
                && new ReferenceCase(name, null).Read<double>("penalties", "entropy") >= 0.04,
            name => name is "mtw-asymmetric-cost" or "mtw-soft-marginals" or "mtw-non-negative"
        );

    [SkippableTheory]
    [MemberData(nameof(Fits))]
    public void TrainerReachesTheOptimum(string name, bool tensorPath) =>
        Check(name, options => options.ForceTensorOperations = tensorPath, tolerance: 1e-14);

    [Theory]
    [MemberData(nameof(MildTransport))]
    public void AlternatingSolverReachesTheOptimum(string name, bool tensorPath) =>
        Check(
            name,
            options =>
                (options.ForceTensorOperations, ((MultiTaskWassersteinOptions)options).Solver) = (
                    tensorPath,
                    WassersteinSolver.Alternating
                ),
            tolerance: 1e-12
        );

    [Fact]
    public void AlternatingSolverSaysWhenItRunsOutAndItsGapStillHolds()
    {
        var reference = new ReferenceCase("mtw-kernel-underflows", null);
        var options = (MultiTaskWassersteinOptions)reference.Options();
        (options.Solver, options.MaximumNumberOfIterations) = (WassersteinSolver.Alternating, 30);
        var setup = new Setup(MultiTaskModelKind.MultiTaskWasserstein, Shape.ByTask);
        TrainingSummary summary = setup
            .Context.Regression.Trainers.MultiTaskWasserstein(options)
            .Fit(reference.Data(setup.Context))
            .Model.Summary;

        Assert.False(summary.Converged);
        Assert.Contains("did not converge", Assert.Single(setup.Warnings), StringComparison.Ordinal);
        Assert.InRange(
            reference.Read<double>("expected", "objective"),
            summary.Objective - (summary.DualityGap * summary.ZeroModelLoss),
            summary.Objective
        );
    }

    [Theory]
    [MemberData(nameof(Barycenters))]
    public void SinkhornReachesTheBarycenter(string name, bool tensorPath)
    {
        using var scope = NewDisposeScope();
        var reference = new ReferenceCase(name, null);
        SinkhornResult result = SinkhornBarycenter.Compute(
            tensor(Numbers.ToMatrix(reference.Read<double[][]>("inputs"))),
            reference.Geometry(),
            new()
            {
                EntropyRegularization = reference.Read<double>("penalties", "entropy"),
                MarginalRegularization = reference.Read<double>("penalties", "marginal"),
                InputWeights = reference.Read<double[]>("inputWeights"),
                ForceTensorOperations = tensorPath,
            }
        );

        Assert.True(result.Converged);
        Assert.Equal(name == "barycenter-kernel-underflows", result.UsedLogDomain);
        Close.Relative(reference.Read<double[]>("expected", "barycenter"), result.Barycenter.Download(), 1e-7);
        Close.Relative(
            reference.Read<double[][]>("expected", "marginals").SelectMany(row => row),
            result.Marginals.Download(),
            1e-7
        );
    }

    private static TheoryData<string, bool> Cases(Func<string, bool> include, Func<string, bool> onTensorPath)
    {
        var cases = new TheoryData<string, bool>();
        foreach (string name in Names.Where(include))
        {
            cases.Add(name, false);
            if (onTensorPath(name))
            {
                cases.Add(name, true);
            }
        }

        return cases;
    }

    private static void Check(string name, Action<MultiTaskOptions> adjust, double tolerance)
    {
        var reference = new ReferenceCase(name, Repository.Shared);
        _ = reference.NeedsSharedData ? Repository.Data("") : null;
        var ml = Contexts.Create(0);
        MultiTaskOptions options = reference.Options();
        options.ConvergenceTolerance = tolerance;
        adjust(options);
        MultiTaskModelParameters model = new MultiTaskRegressionTrainer(ml, options).Fit(reference.Data(ml)).Model;

        Assert.True(model.Summary.Converged);
        if (reference.Model == "mll")
        {
            Assert.InRange(model.Summary.Objective, 0, reference.Read<double>("expected", "objectiveAtMost"));
            return;
        }

        Assert.InRange(model.Summary.DualityGap, 0, tolerance);
        Assert.InRange(reference.WeightError(model), 0, 1e-5);
        Close.Relative([reference.Read<double>("expected", "objective")], [model.Summary.Objective], 1e-8);
        double[] biases = reference.Read<double[]>("expected", "biases");
        Close.Absolute(biases, model.Biases, 1e-5 * biases.Max(Math.Abs));
        if (reference.Model == "mtw")
        {
            Close.Relative(
                [
                    .. reference.Read<double[]>("expected", "positiveBarycenter"),
                    .. reference.Read<double[]>("expected", "negativeBarycenter"),
                ],
                [.. model.PositiveBarycenter!, .. model.NegativeBarycenter!],
                1e-4
            );
        }
        else
        {
            Assert.Equal(
                reference.Read<double[][]>("expected", "weights").SelectMany(own => own).Select(weight => weight == 0),
                model.AllWeights().Select(weight => weight == 0)
            );
        }
    }
}
