using Microsoft.ML.MultiTaskWasserstein.Remote;
using static TorchSharp.torch;

namespace Mtw.Tests;

/// <summary>What a GPU relies on, as far as a CPU can show it.</summary>
public class DeviceTests
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void EachRuleUpdatesAllFeaturesAsItDoesOne(bool nonNegative)
    {
        const int Tasks = 3;
        const int Features = 40;
        using var scope = NewDisposeScope();
        var (random, compute) = (new Random(0), ComputeContext.On(CPU, 1));
        Tensor Positive() =>
            compute.Upload(Numbers.Make(Tasks * Features, _ => 0.1 + random.NextDouble()), Tasks, Features);
        INormPenalty[] norms =
        [
            new L1Penalty(Positive(), nonNegative),
            new GroupPenalty(1.2, nonNegative, equalCurvatures: false),
        ];
        ICoordinateRule[] rules =
        [
            .. norms,
            .. norms.Select(norm => new ElasticPenalty(norm, 0.7)),
            new MarginalRule(nonNegative ? 1 : -1, Positive(), Positive()),
        ];
        foreach (ICoordinateRule rule in rules)
        {
            // The first feature's column is 0.
            Tensor curvatures = Positive().narrow(0, 0, rule.SeparatesResponses ? Tasks : 1);
            curvatures.narrow(1, 0, 1).zero_();
            Tensor point = compute.Upload(
                Numbers.Make(Tasks * Features, index => index % Features == 0 ? 0 : 2 * random.NextGaussian()),
                Tasks,
                Features
            );
            double[] expected =
            [
                .. Enumerable
                    .Range(0, Features)
                    .SelectMany(feature =>
                    {
                        double[] correlations = (point * curvatures).select(1, feature).Download();
                        rule.Minimize(correlations, curvatures.select(1, feature).expand(Tasks).Download(), feature);
                        return correlations;
                    }),
            ];
            Close.Relative(expected, rule.Proximal(curvatures)(point).t().Download(), 1e-13);
        }
    }

    [Fact]
    public void TheDevicesMemoryLimitsADesignAndTheFoldsAtOnce()
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.ByTask);
        var catcher = new ParcelExecutor();
        setup.Fit(Setup.Rows(), options => options.Executor = catcher, strength: null);
        FoldJob job = catcher.FoldJobs[0];
        FoldData data = catcher.FoldData;
        double bytes = new DesignPlan(data.Rows, data.Model.Rows).Bytes;
        T With<T>(double designs, Func<FoldRunner, T> use)
        {
            using var store = new DesignStore(
                data.Rows,
                ComputeContext.On(CPU, threads: 8) with
                {
                    DeviceBytes = (long)(designs * bytes),
                }
            );
            return use(new(store, new(data.Rows, data.FoldOfRow, [], false), data.Model));
        }

        Assert.Equal([1, 3, 8], new[] { 1, 26.0, 100 }.Select(designs => With(designs, own => own.JobsAtOnce(job))));
        Close.Fails<ArgumentException>(
            () => With(0.5, runner => runner.Run(job, () => { }, default)),
            "the GPU has",
            "GpuDeviceId"
        );
    }

    [SkippableFact]
    public void AMissingDriverIsNoErrorAndSetsNoLimit()
    {
        Skip.If(cuda.is_available(), "Needs a machine with no GPU.");
        Assert.Null(CudaDevice.WarmUp(CPU));
    }
}
