using System.Globalization;
using TorchSharp;

namespace Mtw.Tests;

/// <summary>
/// The code blocks of the docs, each run with a check of what it claims. <see cref="ManualTests"/> keeps
/// the two the same.
/// </summary>
public sealed class ManualCode : IDisposable
{
    private readonly TemporaryFolder _folder = new();
    private readonly Setup _setup = new(MultiTaskModelKind.Lasso, Shape.ByTask);

    [Fact]
    public void ThePapersOwnAlgorithmOnTensors()
    {
        var setup = new Setup(MultiTaskModelKind.MultiTaskWasserstein, Shape.ByTask);
        (MLContext ml, IDataView data) = (setup.Context, setup.View(Setup.Rows()));

        var options = new MultiTaskWassersteinOptions
        {
            GroundMetric = GroundMetric.Grid(3, 4),
            TaskColumnName = "Task",
            L1Regularization = 0.05,
            TransportRegularization = 0.05,
            Solver = WassersteinSolver.Alternating,
            ForceTensorOperations = true,
        };
        var papers = ml.Regression.Trainers.MultiTaskWasserstein(options).Fit(data).Model;

        (options.Solver, options.ForceTensorOperations) = (WassersteinSolver.DualNewton, false);
        Close.Models(ml.Regression.Trainers.MultiTaskWasserstein(options).Fit(data).Model, papers, 1e-3);
    }

    [Fact]
    public void Explaining()
    {
        (MLContext ml, IDataView data) = (_setup.Context, _setup.View(Setup.Rows()));
        ITransformer loaded = _setup.Reload(_setup.Fit(Setup.Rows()));

        MultiTaskTransformer step = MultiTaskTransformer.From(loaded);
        var explained = ml.Transforms.CalculateFeatureContribution(step, normalize: false).Fit(data).Transform(data);

        Assert.Equal(
            _setup.Scores(loaded, Setup.Rows())[0] - step.Model.Biases[0],
            explained.GetColumn<float[]>("FeatureContributions").First().Sum(),
            1e-4
        );
    }

    [Fact]
    public void Shapes()
    {
        (MLContext ml, IDataView data) = (_setup.Context, _setup.View(Setup.Rows()));

        var longModel = ml.Regression.Trainers.DirtyModel(taskColumnName: "Task").Fit(data);
        var wideModel = ml.Regression.Trainers.GroupLasso(labelColumnName: "Targets").Fit(data);
        var byTask = ml.Regression.EvaluateByTask(longModel.Transform(data), taskColumnName: "Task");
        var bySlot = ml.Regression.EvaluateByTask(wideModel.Transform(data), labelColumnName: "Targets");

        Assert.All([.. byTask, .. bySlot], task => Assert.InRange(task.RSquared, 0.9, 1));
    }

    [Fact]
    public void OptionsAndPaths()
    {
        (MLContext ml, IDataView data) = (_setup.Context, _setup.View(Setup.Rows()));

        var trainer = ml.Regression.Trainers.Lasso(
            new LassoOptions { TaskColumnName = "Task", StandardizeFeatures = true }
        );
        double largest = trainer.GetLargestPenalties(data).L1Regularization!.Value;
        var path = trainer.FitPath(
            data,
            Enumerable
                .Range(0, 20)
                .Select(step => new MultiTaskPenalties { L1Regularization = largest * Math.Pow(0.8, step) })
        );

        var chosen = trainer.Fit(data).Model;
        var table = chosen.Candidates.Select(row => (row.Penalties.L1Regularization, row.MeanSquaredError));

        Close.Absolute(new double[36], path[0].Model.AllWeights(), 1e-12);
        Assert.Equal(chosen.Penalties.L1Regularization, table.MinBy(row => row.MeanSquaredError).L1Regularization);
    }

    [Fact]
    public void Background()
    {
        (MLContext ml, IDataView data) = (_setup.Context, _setup.View(Setup.Rows()));

        var options = new LassoOptions { TaskColumnName = "Task", FitBackground = true };
        var model = ml.Regression.Trainers.Lasso(options).Fit(data).Model;
        var (sparse, dense) = (model.GetSparseWeights(0), model.GetBackgroundWeights(0));
        string story = model.Explain();

        options.Candidates = [model.Penalties];
        var again = ml.Regression.Trainers.Lasso(options).Fit(data).Model;

        Close.Relative(model.GetWeights(0), sparse.Zip(dense, (first, second) => first + second), 1e-14);
        Assert.Contains("a blend, with these shares", story, StringComparison.Ordinal);
        Assert.Equal(model.AllWeights(), again.AllWeights());
    }

    [Fact]
    public void Geometry()
    {
        double[,] vertices =
        {
            { 0, 0, 0 },
            { 1, 0, 0 },
            { 0, 1, 0 },
            { 1, 1, 0 },
        };
        int[,] triangles =
        {
            { 0, 1, 2 },
            { 1, 3, 2 },
        };
        var surface = GroundMetric.FromMesh(vertices, triangles, normalization: CostNormalization.None);
        double acrossTheSquare = surface.GetCost(0, 3); // 2: paths follow the edges

        var photoAndAge = GroundMetric.Grid(32, 32).WithChannels(3).WithUnplacedFeatures(1); // 3,073 features

        Assert.Equal(2, acrossTheSquare);
        Assert.Equal(3073, photoAndAge.FeatureCount);
    }

    [Fact]
    public void Barycenter()
    {
        using var inputs = torch.tensor(
            new double[,]
            {
                { 1, 0, 0, 0, 0 },
                { 0, 0, 0, 0, 1 },
            }
        );
        using var result = SinkhornBarycenter.Compute(
            inputs,
            GroundMetric.Grid(5),
            new SinkhornOptions { EntropyRegularization = 0.05 }
        );
        double[] barycenter = [.. result.Barycenter.data<double>()]; // nearly all of it in the middle

        Assert.True(result.Converged && barycenter[2] > 0.99 * barycenter.Sum());
    }

    [Fact]
    public void Export()
    {
        (MLContext ml, IDataView data, string path) = (
            _setup.Context,
            _setup.View(Setup.Rows()),
            _folder["model.onnx"]
        );
        ITransformer loaded = _setup.Reload(_setup.Fit(Setup.Rows()));

        var wide = MultiTaskModelParameters.From(loaded).ToWideTransformer();
        using (var file = File.Create(path))
        {
            ml.Model.ConvertToOnnx(wide, data, file, "Score");
        }

        using var session = new Microsoft.ML.OnnxRuntime.InferenceSession(path);
        Assert.Equal(3, session.OutputMetadata["Score.output"].Dimensions[1]);
    }

    [Fact]
    public void Sources()
    {
        (MLContext ml, IDataView data) = (_setup.Context, _setup.View(Setup.Rows()));
        List<string> lines = [];

        var trainer = ml.Regression.Trainers.SourceLocalization(GroundMetric.Grid(3, 4), taskColumnName: "Task");
        MultiTaskModelParameters model = trainer.Fit(data).Model;
        IReadOnlyList<double> ofFirstTask = model.GetSourceProbabilities(0);
        foreach (GroupSource source in model.Sources.Where(source => source.Probability > 0.5))
        {
            lines.Add($"At features {string.Join(", ", source.Tasks.Select(task => task.Feature))}");
        }

        Assert.Equal(["At features 1, 1, 1", "At features 5, 6, 7"], lines.Order());
        Assert.InRange(ofFirstTask[5], 0.95, 1);
    }

    [Fact]
    public void Devices()
    {
        var ml = new MLContext { GpuDeviceId = 0, FallbackToCpu = true };

        IDataView data = Views.ByTask(ml, [Orthogonal.Design], [Orthogonal.A]);
        Assert.Equal(
            "2.00",
            ml.Regression.Trainers.Lasso(l1Regularization: 1)
                .Fit(data)
                .Model.GetWeights(0)[0]
                .ToString("F2", CultureInfo.InvariantCulture)
        );
    }

    public void Dispose() => _folder.Dispose();
}
