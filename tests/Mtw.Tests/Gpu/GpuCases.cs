using static TorchSharp.torch;

namespace Mtw.Tests;

/// <summary>A fit that gives its weights, on a CUDA device or, for null, on the CPU.</summary>
internal sealed record GpuCase(string Name, Func<int?, double[]> Run, double Tolerance = 1e-4);

/// <summary>A quick choice of fits that covers every trainer, shape, storage, loss and kind of geometry.</summary>
internal static class GpuCases
{
    private static readonly GroundMetric Grid = GroundMetric.Grid(3, 4);

    public static IEnumerable<GpuCase> EveryTrainerAndShape() =>
        from kind in Setup.PenalizedKinds
        from shape in Enum.GetValues<Shape>()
        select Fit($"{kind}, {shape}", kind, shape);

    public static IEnumerable<GpuCase> Searches() =>
        [
            Search(MultiTaskModelKind.MultiTaskWasserstein, Shape.ByTask),
            Search(MultiTaskModelKind.MultiTaskWasserstein, Shape.Wide),
            Search(MultiTaskModelKind.MultiTaskWasserstein, Shape.ClassesByTask),
            Search(MultiTaskModelKind.Lasso, Shape.Classes),
            Search(MultiTaskModelKind.Lasso, Shape.WideByTask),
            .. from kind in new[] { MultiTaskModelKind.MultiTaskWasserstein, MultiTaskModelKind.DirtyModel }
            select Fit(
                $"Automatic {kind}, with the folds left on the host",
                kind,
                Shape.Classes,
                options => (options.NumberOfFolds, options.ForceTensorOperations) = (2, false),
                strength: null
            ),
            Search(MultiTaskModelKind.GroupLasso, Shape.ByTask),
            Fit(
                "A blend in the features' form",
                MultiTaskModelKind.Lasso,
                Shape.ByTask,
                options => options.FitBackground = true,
                Setup.Rows(count: 700),
                strength: null
            ),
            new("A search on workers", device =>
                Weights(
                    new(MultiTaskModelKind.Lasso, Shape.ByTask),
                    device,
                    options => options.Executor = new ParcelExecutor(device),
                    Setup.Rows(),
                    null
                )
            ),
        ];

    public static IEnumerable<GpuCase> Variants()
    {
        Row[] ragged = [.. Setup.Rows(count: 120).Where((_, index) => index % 3 == 0 || index < 30)];
        Row[] longRuns = [.. Setup.Rows(count: 900).Where((_, index) => index % 3 == 0 || index < 90)];
        static void Logistic(MultiTaskOptions options) => options.Loss = MultiTaskLoss.Logistic;
        Row[] sparse =
        [
            .. Setup
                .Rows(count: 60)
                .Select(
                    (row, index) =>
                        row with
                        {
                            Features = [.. row.Features.Select((value, feature) => feature == index % 13 ? value : 0)],
                        }
                ),
        ];
        Row[] gaps =
        [
            .. Setup
                .Rows()
                .Select(
                    (row, index) =>
                        row with
                        {
                            Targets = [.. row.Targets.Select((value, slot) => slot == index % 5 ? float.NaN : value)],
                        }
                ),
        ];
        foreach (
            MultiTaskModelKind kind in new[]
            {
                MultiTaskModelKind.MultiTaskWasserstein,
                MultiTaskModelKind.Lasso,
                MultiTaskModelKind.DirtyModel,
            }
        )
        {
            yield return Fit($"{kind}, ragged and partly compressed", kind, Shape.ByTask, rows: ragged);
            yield return Fit($"{kind}, long runs of rows", kind, Shape.ClassesByTask, Logistic, longRuns);
            yield return Fit($"{kind}, sparse", kind, Shape.ByTask, rows: sparse, strength: 0.01);
            yield return Fit($"{kind}, missing labels", kind, Shape.WideByTask, rows: gaps);
            yield return Fit($"{kind}, logistic", kind, Shape.ClassesByTask, Logistic, ragged);
            yield return Fit($"{kind}, multinomial", kind, Shape.Classes, options =>
                options.Loss = MultiTaskLoss.Multinomial
            );
            yield return Fit($"{kind}, not negative", kind, Shape.Wide, options => options.EnforceNonNegativity = true);
            yield return Fit($"{kind}, a smooth background", kind, Shape.ByTask, options =>
            {
                options.BackgroundMetric = Grid;
                options.Candidates =
                [
                    new()
                    {
                        BackgroundRegularization = 2,
                        BackgroundSmoothing = 0.1,
                        CommonBackgroundRegularization = 1,
                        BiasRegularization = 1,
                    },
                ];
            });
        }

        GpuCase Mtw(string name, Action<MultiTaskWassersteinOptions> adjust) =>
            Fit($"MTW, {name}", MultiTaskModelKind.MultiTaskWasserstein, Shape.ByTask, options =>
                adjust((MultiTaskWassersteinOptions)options)
            );
        yield return Mtw("noise levels", options => options.EstimateNoiseLevels = true);
        yield return Mtw("reweighted", options => options.Reweight = true);
        yield return Mtw("a free feature", options => options.PenaltyFactors = [0, .. Enumerable.Repeat(1.0, 11)]);
        yield return Mtw("alternating", options =>
            (options.Solver, options.ConvergenceTolerance) = (WassersteinSolver.Alternating, 1e-9)
        );
        yield return Mtw("channels", options =>
            options.GroundMetric = GroundMetric.Grid(5).WithChannels(2).WithUnplacedFeatures(2)
        );
        yield return new("A Boolean label", device =>
        {
            var ml = new MLContext(0) { GpuDeviceId = device };
            IDataView data = Views.Load(ml, new LabelledProblem(0, "binary", 60).Rows, LabelledProblem.Features);
            var options = new LassoOptions
            {
                LabelColumnName = "Answer",
                TaskColumnName = "Task",
                L1Regularization = 0.02,
                ConvergenceTolerance = 1e-12,
            };
            return new MultiTaskBinaryTrainer(ml, options).Fit(data).Model.AllWeights();
        });
        yield return OnAMesh(400);
        yield return OnAMesh(4200);
        yield return new("A barycenter", device =>
        {
            using var scope = NewDisposeScope();
            Tensor masses = tensor(Numbers.Make(24, index => index % 5 * 1.0)).view(2, -1);
            using SinkhornResult result = SinkhornBarycenter.Compute(
                device is null ? masses : masses.to(new Device($"cuda:{device}")),
                Grid
            );
            return result.Barycenter.Download();
        });
    }

    /// <summary>The eigenvectors' signs differ on a GPU, and the draws must not.</summary>
    public static IEnumerable<GpuCase> Sources() =>
        from shape in new[] { Shape.ByTask, Shape.Wide, Shape.WideByTask }
        from channels in Enumerable.Range(1, 2)
        select new GpuCase(
            $"Sources, {shape}, {channels} channels",
            device =>
            {
                var setup = new Setup(MultiTaskModelKind.SourceLocalization, shape)
                {
                    Context = { GpuDeviceId = device },
                };
                return setup
                    .SourceTrainer(options =>
                        options.GroundMetric = GroundMetric.Grid(12 / channels).WithChannels(channels)
                    )
                    .Fit(setup.View(Setup.Rows(count: 90)))
                    .Model.AllWeights();
            },
            Tolerance: shape == Shape.WideByTask ? 0.05 : 1e-6
        );

    /// <summary>The first size has a table of costs, and the second is searched.</summary>
    public static GpuCase OnAMesh(int vertices)
    {
        var problem = new Lazy<(Trial Trial, GroundMetric Mesh)>(() =>
            SimulatedCohort.Create(vertices, 2, sensors: 24) is var cohort
                ? (new SourceSimulation(2, 2, 1).Draw(cohort, 0), cohort.Mesh.ToMetric())
                : default
        );
        return new(
            $"MTW, a mesh of {vertices}",
            device =>
            {
                var ml = new MLContext(0) { GpuDeviceId = device };
                MultiTaskTrainer trainer = ml.Regression.Trainers.MultiTaskWasserstein(
                    new MultiTaskWassersteinOptions
                    {
                        GroundMetric = problem.Value.Mesh,
                        TaskColumnName = "Task",
                        ConvergenceTolerance = 1e-11,
                    }
                );
                IDataView data = problem.Value.Trial.ToView(ml);
                double strength = 0.2 * trainer.GetLargestPenalties(data).L1Regularization!.Value;
                return trainer
                    .FitPath(data, [new() { L1Regularization = strength, TransportRegularization = strength }])[0]
                    .Model.AllWeights();
            },
            Tolerance: 1e-3
        );
    }

    /// <summary>A blend's shares follow held-out errors of fits to a gap of 1e-4, so it agrees less closely.</summary>
    private static GpuCase Search(MultiTaskModelKind kind, Shape shape) =>
        Fit($"Automatic {kind}, {shape}", kind, shape, options => options.NumberOfFolds = 2, strength: null) with
        {
            Tolerance = 0.02,
        };

    private static GpuCase Fit(
        string name,
        MultiTaskModelKind kind,
        Shape shape,
        Action<MultiTaskOptions>? adjust = null,
        Row[]? rows = null,
        double? strength = 0.05
    ) => new(name, device => Weights(new(kind, shape), device, adjust, rows ?? Setup.Rows(), strength));

    private static double[] Weights(
        Setup setup,
        int? device,
        Action<MultiTaskOptions>? adjust,
        Row[] rows,
        double? strength
    )
    {
        setup.Context.GpuDeviceId = device;
        void Adjust(MultiTaskOptions options)
        {
            options.ConvergenceTolerance = 1e-12;
            options.CalibrateProbabilities = strength is null;

            // Folds this small would stay on the host. All else takes a GPU's default path.
            options.ForceTensorOperations = device is not null && strength is null;
            adjust?.Invoke(options);
        }

        MultiTaskModelParameters model = setup.Fit(rows, Adjust, strength).Model;
        Assert.True(model.Summary.Converged);
        return model.AllWeights();
    }
}
