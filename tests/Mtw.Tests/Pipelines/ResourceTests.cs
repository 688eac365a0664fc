using System.Reflection;
using TorchSharp;

namespace Mtw.Tests;

/// <summary>These tests read process-wide state, so nothing runs beside them.</summary>
[CollectionDefinition(nameof(ResourceTests), DisableParallelization = true)]
[Collection(nameof(ResourceTests))]
public class ResourceTests
{
    [Theory]
    [MemberData(nameof(Setup.ForSearches), MemberType = typeof(Setup))]
    public void NoTensorOutlivesAFitHoweverItEnds(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        GC.Collect();
        GC.WaitForPendingFinalizers();
        long before = torch.Tensor.TotalCount;
        setup.Fit(Setup.Rows(), options => options.NumberOfFolds = 2, strength: null);
        foreach (double? strength in (double?[])[0.05, null])
        {
            int reports = 0;
            Listener OnSecondReport(Action act) => new(_ => (++reports == 2 ? act : null)?.Invoke());
            Assert.Throws<TimeoutException>(() =>
                setup.Fit(
                    Setup.Rows(),
                    options => options.Progress = OnSecondReport(() => throw new TimeoutException()),
                    strength
                )
            );

            reports = 0;
            using var source = new CancellationTokenSource();
            Assert.ThrowsAny<OperationCanceledException>(() =>
                setup.Fit(
                    Setup.Rows(),
                    options =>
                        (options.Progress, options.CancellationToken) = (OnSecondReport(source.Cancel), source.Token),
                    strength
                )
            );
        }

        MultiTaskTransformer model;
        using (torch.NewDisposeScope())
        {
            model = setup.Fit(Setup.Rows());
            Assert.Equal(before, torch.Tensor.TotalCount);
        }

        Assert.All(setup.Scores(model, Setup.Rows()), score => Assert.True(float.IsFinite(score)));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void NoTensorOutlivesSamplingHoweverItEnds(bool onTensors)
    {
        var setup = new Setup(MultiTaskModelKind.SourceLocalization, Shape.ByTask);
        using var source = new CancellationTokenSource();
        void Fit(Action? afterARound) =>
            setup
                .SourceTrainer(options =>
                {
                    (options.ForceTensorOperations, options.CancellationToken) = (onTensors, source.Token);
                    options.Progress = new Listener(progress =>
                        (progress.CompletedFits > 0 ? afterARound : null)?.Invoke()
                    );
                })
                .Fit(setup.View(Setup.Rows()));
        GC.Collect();
        GC.WaitForPendingFinalizers();
        long before = torch.Tensor.TotalCount;
        Fit(null);
        Assert.Throws<TimeoutException>(() => Fit(() => throw new TimeoutException()));
        Assert.ThrowsAny<OperationCanceledException>(() => Fit(source.Cancel));
        Assert.Equal(before, torch.Tensor.TotalCount);
    }

    [Theory]
    [MemberData(nameof(Setup.ForSearches), MemberType = typeof(Setup))]
    public void FitsAndEnginesOnManyThreadsGiveTheSerialResults(MultiTaskModelKind kind, Shape shape)
    {
        static T[] AtOnce<T>(int count, Func<T> work) =>
            Array.ConvertAll(
                Numbers.Make(count, _ => Task.Factory.StartNew(work, TaskCreationOptions.LongRunning)),
                task => task.Result
            );
        var setup = new Setup(kind, shape);
        IDataView data = setup.View(Setup.Rows());
        MultiTaskTrainer trainer = setup.Trainer();
        MultiTaskTransformer serial = trainer.Fit(data);
        Assert.All(AtOnce(4, () => trainer.Fit(data)), model =>
            Assert.Equal(ModelDescription.Of(serial, data), ModelDescription.Of(model, data))
        );

        ITransformer loaded = setup.Reload(serial);
        float[] Predict<TOutput>(Func<TOutput, float[]> read)
            where TOutput : class, new()
        {
            using var engine = setup.Context.Model.CreatePredictionEngine<Input, TOutput>(
                loaded,
                inputSchemaDefinition: Views.Define<Input>(Setup.FeatureCount)
            );
            return [.. Setup.Rows().SelectMany(row => read(engine.Predict(new(row.Features, row.Task))))];
        }

        Assert.All(
            AtOnce(8, () =>
                shape == Shape.ByTask
                    ? Predict<Output<float>>(output => [output.Score])
                    : Predict<Output<float[]>>(output => output.Score!)
            ),
            scores => Assert.Equal(ModelDescription.Scores(serial, data), scores)
        );
    }

    [Fact]
    public void OnlyTensorArithmeticLetsTorchSharpMakeAScalar()
    {
        static bool MakesScalar(MethodBase method) => method.IsConstructor && method.DeclaringType == typeof(Scalar);
        IEnumerable<Type?> makers =
            from method in CallGraph.MethodsOf(typeof(GroundMetric).Assembly)
            where
                CallGraph
                    .Callees(method)
                    .Any(callee => callee.Module == typeof(Scalar).Module && CallGraph.Reaches(callee, MakesScalar))
            select method.DeclaringType;
        Assert.Equal([typeof(TensorArithmetic)], makers.Distinct());
    }

    public sealed record Input(float[] Features, string Task);

    public sealed class Output<TScore>
    {
        public TScore? Score { get; set; }
    }
}
