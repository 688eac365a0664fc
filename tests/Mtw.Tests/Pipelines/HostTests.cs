using System.Reflection;
using TorchSharp;

namespace Mtw.Tests;

/// <summary>
/// A fit respects the program around it. These tests change process-wide state, so nothing runs beside them.
/// </summary>
[Collection(nameof(ResourceTests))]
public class HostTests
{
    public static TheoryData<MultiTaskModelKind> Kinds => new(Enum.GetValues<MultiTaskModelKind>());

    [Theory]
    [MemberData(nameof(Kinds))]
    public void MLNetsOwnCancellationStopsAFit(MultiTaskModelKind kind)
    {
        var setup = new Setup(kind, Shape.ByTask);
        IDataView data = setup.View(Setup.Rows());
        void CancelAndLetItBeSeen(TrainingProgress _)
        {
            typeof(MLContext)
                .GetMethod("CancelExecution", BindingFlags.Instance | BindingFlags.NonPublic)!
                .Invoke(setup.Context, null);
            Thread.Sleep(300);
        }

        MultiTaskTrainer trainer = Trainer(setup, options => options.Progress = new Listener(CancelAndLetItBeSeen));
        Close.Fails<OperationCanceledException>(() => trainer.Fit(data), "MLContext");
        Close.Fails<OperationCanceledException>(() => Trainer(setup).Fit(data), "MLContext");
    }

    [Theory]
    [InlineData(Shape.ByTask)]
    [InlineData(Shape.Wide)]
    [InlineData(Shape.Classes)]
    public void TemporaryFilesGoWhereTheContextSays(Shape shape)
    {
        using var folder = new TemporaryFolder();
        var setup = new Setup(MultiTaskModelKind.Lasso, shape);
        setup.Context.TempFilePath = folder.Root;

        // No folder can be made under a file.
        File.WriteAllText(folder["file"], "");
        string variable = OperatingSystem.IsWindows() ? "TMP" : "TMPDIR";
        string? usual = Environment.GetEnvironmentVariable(variable);
        Environment.SetEnvironmentVariable(variable, folder["file"]);
        try
        {
            IDataView data = setup.View(Setup.Rows());
            MultiTaskTransformer model = setup.Trainer().Fit(data);
            setup.Context.Model.Save(model, data.Schema, folder["model.zip"]);
            MultiTaskTransformer loaded = MultiTaskTransformer.From(
                setup.Context.Model.Load(folder["model.zip"], out _)
            );
            Assert.Equal(ModelDescription.Scores(model, data), ModelDescription.Scores(loaded, data));
            Assert.Equal(
                ModelDescription.Scores(model.Model.ToWideTransformer(), data),
                ModelDescription.Scores(loaded.Model.ToWideTransformer(), data)
            );
            Assert.NotEmpty(
                setup
                    .Context.Transforms.CalculateFeatureContribution(loaded, task: 0)
                    .Fit(data)
                    .Transform(data)
                    .GetColumn<float[]>("FeatureContributions")
            );
        }
        finally
        {
            Environment.SetEnvironmentVariable(variable, usual);
        }
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void TheCallersTorchModesDoNotMatter(MultiTaskModelKind kind)
    {
        double[] Fit()
        {
            (Setup tall, Setup classes) = (
                new(kind, Shape.ByTask),
                new(kind, kind == MultiTaskModelKind.SourceLocalization ? Shape.Wide : Shape.Classes)
            );
            return
            [
                .. Trainer(tall, options => options.NumberOfThreads = 2)
                    .Fit(tall.View(Setup.Rows(count: 3000)))
                    .Model.AllWeights(),
                .. Trainer(classes, options =>
                        options.ForceTensorOperations = kind == MultiTaskModelKind.MultiTaskWasserstein
                    )
                    .Fit(classes.View(Setup.Rows()))
                    .Model.AllWeights(),
            ];
        }

        double[] expected = Fit();
        InOddModes(() => Assert.Equal(expected, Fit()));
    }

    [Fact]
    public void ABarycenterIsTheSameInAnyModeAndAnOrdinaryTensor()
    {
        using var scope = torch.NewDisposeScope();
        torch.Tensor inputs = torch.tensor(
            new double[,]
            {
                { 1, 0, 0 },
                { 0, 0, 2 },
            }
        );
        torch.Tensor expected = SinkhornBarycenter.Compute(inputs, GroundMetric.Grid(3)).Barycenter.mul_(inputs.max());
        InOddModes(() =>
            Assert.Equal(
                expected.Download(),
                (SinkhornBarycenter.Compute(inputs, GroundMetric.Grid(3)).Barycenter * inputs.max()).Download()
            )
        );
        Assert.False(torch.is_inference_mode_enabled());
    }

    [Fact]
    public void EveryThreadKeepsItsNumberOfThreadsAndNewOnesTheirs()
    {
        static T OnNewThread<T>(Func<T> work) => Task.Factory.StartNew(work, TaskCreationOptions.LongRunning).Result;
        int original = torch.get_num_threads();
        torch.set_num_threads(3);
        OnNewThread(() =>
        {
            torch.set_num_threads(5);
            return 0;
        });
        List<int> during = [];
        new Setup(MultiTaskModelKind.Lasso, Shape.Wide).Fit(
            Setup.Rows(),
            options =>
                (options.NumberOfThreads, options.Progress) = (
                    1,
                    new Listener(_ => during.Add(OnNewThread(torch.get_num_threads)))
                ),
            strength: null
        );
        (int own, int inherited) = (torch.get_num_threads(), OnNewThread(torch.get_num_threads));
        torch.set_num_threads(original);
        Assert.Equal((3, 5, 5), (own, inherited, Assert.Single(during.Distinct())));
    }

    private static MultiTaskTrainer Trainer(Setup setup, Action<MultiTaskOptions>? adjust = null) =>
        setup.Kind == MultiTaskModelKind.SourceLocalization
            ? setup.SourceTrainer(adjust)
            : setup.Trainer(
                options =>
                {
                    (options.ConvergenceTolerance, options.NumberOfFolds) = (1e-6, 2);
                    adjust?.Invoke(options);
                },
                strength: null
            );

    private static void InOddModes(Action act)
    {
        (torch.ScalarType type, torch.Device device) = (torch.get_default_dtype(), torch.get_default_device());
        torch.set_default_dtype(torch.ScalarType.Float16);
        torch.set_default_device(torch.META);
        try
        {
            using (torch.inference_mode())
            {
                act();
                Assert.True(torch.is_inference_mode_enabled());
            }
        }
        finally
        {
            torch.set_default_dtype(type);
            torch.set_default_device(device);
        }
    }
}
