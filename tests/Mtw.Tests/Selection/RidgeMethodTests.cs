using Microsoft.ML.MultiTaskWasserstein.Remote;
using static TorchSharp.torch;

namespace Mtw.Tests;

/// <summary>The ways to solve a ridge against each other, and against dense linear algebra.</summary>
public class RidgeMethodTests
{
    private static readonly double[] Strength = [0.02];

    private static readonly RidgeRecipe[] Recipes =
    [
        new() { PerTaskWeights = 1, PerTaskBias = 3, Strengths = Strength },
        new() { View = new(Standardized: true), Strengths = [0.01, 0.3, 0.01] },
        new() { View = new(Blur: FeatureView.Narrow), PerTaskWeights = 30, Rounds = [Strength], Strengths = Strength },
        new() { View = new(Blur: FeatureView.Middle, Baseline: 0.9), PerTaskBias = 1, Strengths = Strength },
    ];

    public static TheoryData<string, MultiTaskLoss> Shapes { get; } =
        new()
        {
            { "wide with gaps", MultiTaskLoss.Squared },
            { "long", MultiTaskLoss.Squared },
            { "wide by task with gaps", MultiTaskLoss.Squared },
            { "binary", MultiTaskLoss.Logistic },
            { "classes", MultiTaskLoss.Multinomial },
            { "classes by task", MultiTaskLoss.Multinomial },
        };

    [Theory]
    [MemberData(nameof(Shapes))]
    public void AllMethodsAndABatchOfFoldsGiveTheSameModels(string shape, MultiTaskLoss loss)
    {
        using var mode = new TorchMode();
        foreach ((int count, bool intercept) in new[] { (38, true), (150, false), (150, true) })
        {
            (Dataset data, LabelKind labels) = new LabelledProblem(0, shape, count).Read(loss);
            using var store = new DesignStore(data, ComputeContext.On(CPU, 2, forceTensorOperations: !intercept));
            Dataset[] folds = Numbers.Make(3, fold => data.Keeping(row => row / 2 % 4 != fold));
            double[] Fit(RidgeRecipe recipe, RidgeMethod method, Dataset[] batch)
            {
                using var rows = new RidgeProblem(store, intercept, LabelledProblem.Metric.Costs, method);
                using var fitter = new RidgeFitter(rows, batch, labelScales: null);
                RidgeModel[] models = fitter.Fit(recipe, LossTable.For(labels)[loss], new(1e-14));
                Assert.All(models, model => Assert.True(model.Summary.Converged));
                return [.. models.SelectMany(model => model.Weights.SelectMany(weights => weights))];
            }

            Assert.All(Recipes, recipe =>
            {
                double[] together = Fit(recipe, RidgeMethod.Rows, folds);
                foreach (RidgeMethod method in Enum.GetValues<RidgeMethod>())
                {
                    // Iterating fits a round of relevance only roughly.
                    double tolerance = method == RidgeMethod.Iterative && recipe.Rounds.Length > 0 ? 0.02 : 2e-5;
                    Close.Absolute(together, folds.SelectMany(fold => Fit(recipe, method, [fold])), tolerance);
                }
            });
        }
    }

    [Theory]
    [InlineData("long", 30)]
    [InlineData("long", 600)]
    [InlineData("wide with gaps", 16)]
    [InlineData("wide by task with gaps", 200)]
    public void AllMethodsTuneTheSameStrengths(string shape, int count)
    {
        using var mode = new TorchMode();
        using DesignStore store = StoreOf(new(1, shape, count));
        double[] LogStrengths(RidgeRecipe recipe, RidgeMethod method)
        {
            using var rows = new RidgeProblem(store, fitIntercept: true, LabelledProblem.Metric.Costs, method);
            using var fitter = new RidgeFitter(rows, [store.Data], labelScales: null);
            return Array.ConvertAll(fitter.Tune(recipe, jointly: false, new(1e-8)).Strengths, Math.Log10);
        }

        Assert.All(Recipes, recipe =>
        {
            double[] byRows = LogStrengths(recipe, RidgeMethod.Rows);
            Assert.Equal(byRows, LogStrengths(recipe, RidgeMethod.Features));

            // Iterating stops at a tolerance, which can tip the rounding of λ to the next eighth of a power of ten.
            Close.Absolute(byRows, LogStrengths(recipe, RidgeMethod.Iterative), 0.126);
        });
    }

    [Theory]
    [InlineData(MultiTaskLoss.Squared, 1, 1e-9)]
    [InlineData(MultiTaskLoss.Squared, 0, 1e-9)]
    [InlineData(MultiTaskLoss.Logistic, 30, 1e-4)]
    public void AMixedModelsInverseIsExact(MultiTaskLoss loss, double ownWeights, double strength)
    {
        using var mode = new TorchMode();
        using var scope = NewDisposeScope();

        // The tasks have 13, 13 and 39 rows, so some are shorter than their 20 features and one is taller.
        using DesignStore store = StoreOf(new(0, "long", 65));
        using var rows =
            new RidgeProblem(store, fitIntercept: true, LabelledProblem.Metric.Costs, RidgeMethod.Features);
        var recipe = new RidgeRecipe
        {
            View = new(true, FeatureView.Narrow),
            PerTaskWeights = ownWeights,
            PerTaskBias = 3,
        };
        var batch = new RidgeBatch(
            rows,
            recipe,
            Relevance.FirstScales(rows, recipe.View),
            [rows.WeightsIn(store.Data, 0)],
            null
        );
        var random = new Random(0);
        Tensor Draw(Func<double> value) =>
            rows.Compute.Upload(Numbers.Make(rows.Count, _ => value()), 1, 1, rows.Count);
        Tensor? curvatures =
            loss == MultiTaskLoss.Squared ? null : Draw(() => Math.Pow(random.NextDouble(), 8)) * batch.Weights;

        IRidgeForm form = batch.Form;
        Tensor gradient = form.Correlate(Draw(random.NextGaussian) * batch.Weights);
        Tensor step = form.Weigh(curvatures)([strength])(gradient);
        Tensor product = form.Correlate(form.Predict(step) * (curvatures ?? batch.Weights))
            .PlusProduct(form.Penalties([strength]), step);
        Close.Relative(gradient.Download(), product.Download(), 1e-5);
    }

    /// <summary>
    /// The tuner never forms the evidence or the hat matrix. Here both come from the kernel's spectrum.
    /// </summary>
    [Theory]
    [InlineData(25)]
    [InlineData(100)]
    [InlineData(700)]
    public void TheTunedStrengthIsTheMeanUnderTheEvidenceAndTheLeftOutErrors(int count)
    {
        using var mode = new TorchMode();
        using var scope = NewDisposeScope();
        Dataset data = new LabelledProblem(2, "wide", count).Read(MultiTaskLoss.Squared).Data;
        data = data with { Weights = Array.ConvertAll(data.Weights, _ => 1.0) };
        using var store = new DesignStore(data, ComputeContext.On(CPU, 1));
        using var fitter = new RidgeFitter(RidgeProblem.Of(store, fitIntercept: true, null), [data], labelScales: null);
        double tuned = fitter.Tune(new(), jointly: false, new(1e-8)).Strengths[0];

        static Tensor Centered(Tensor values) => values.to(ScalarType.Float64) is var all ? all - all.mean([0]) : null!;
        Tensor x = Centered(tensor(data.Features.SelectMany(row => row.Values).ToArray()).view(count, -1));
        Tensor y = Centered(tensor(data.Tasks[0].Labels[0]));
        (Tensor u, Tensor singular, _) = linalg.svd(x, fullMatrices: false);
        double[] spectrum = (singular.Squared() / singular.Squared().sum()).Download();
        Tensor along = u.t().mv(y);
        int n = count - 1;
        double LogLikelihood(double strength)
        {
            Tensor kept = tensor(Array.ConvertAll(spectrum, value => value / (strength + value)));
            Tensor residuals = y - u.mv(along * kept);
            Tensor remainders = u.Squared().mv(kept).neg().AddInPlace(1 - (1.0 / count));
            double evidence =
                spectrum.Sum(value => Math.Log(strength / (strength + value))) - (n * Math.Log(residuals.Inner(y)));
            return (evidence - (n * Math.Log((residuals / remainders).Squared().Total()))) / 4;
        }

        double[] powers = Numbers.Make(1501, step => 2 - (step / 100.0));
        double[] logs = Array.ConvertAll(powers, power => LogLikelihood(Math.Pow(10, power)));
        double[] chances = Array.ConvertAll(logs, log => Math.Exp(log - logs.Max()));
        Assert.Equal(
            chances.Zip(powers, (chance, power) => chance * power).Sum() / chances.Sum(),
            Math.Log10(tuned),
            0.15
        );
    }

    [Theory]
    [InlineData(40)]
    [InlineData(900)]
    public void AtGivenStrengthsRoundsOfRelevanceNeverSeeAHeldOutLabel(int count)
    {
        using var mode = new TorchMode();
        double[] Weights(float heldOutLabel)
        {
            var problem = new LabelledProblem(0, "wide", count);
            problem.Rows[0].Targets[0] = heldOutLabel;
            using DesignStore store = StoreOf(problem);
            RidgeProblem rows = RidgeProblem.Of(store, fitIntercept: true, LabelledProblem.Metric.Costs);
            using var fitter = new RidgeFitter(rows, [store.Data.Keeping(row => row > 0)], labelScales: null);
            var recipe = new RidgeRecipe { View = new(Blur: FeatureView.Narrow), Rounds = [Strength, Strength] };
            return fitter.Fit(recipe, new SquaredLossTerm(), new(1e-12) { Certifies = false })[0].Weights[0];
        }

        Assert.Equal(Weights(0), Weights(1000));
    }

    /// <summary>Columns of zeros make the rows too large to be kept under each view, and change nothing else.</summary>
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void LargeDataGiveTheSameModelThroughTheStoredDesign(bool isSparse)
    {
        using var mode = new TorchMode();
        const int Wide = 15_000;
        Dataset data = new LabelledProblem(0, "wide by task with gaps", 150).Read(MultiTaskLoss.Squared).Data;
        int[] first = [.. Enumerable.Range(0, LabelledProblem.Features)];
        FeatureRow Widen(FeatureRow row) =>
            isSparse
                ? new(row.Values, first)
                : new([.. row.Values, .. Enumerable.Repeat(1f, Wide - first.Length)], null);

        double[] Fit(Dataset rows, RidgeRecipe recipe, RidgeMethod method)
        {
            using var store = new DesignStore(rows, ComputeContext.On(CPU, 2));
            using var ridgeRows = new RidgeProblem(store, fitIntercept: true, geometry: null, method);
            Assert.Equal(rows.FeatureCount < Wide, ridgeRows.KeepsViews);
            using var fitter = new RidgeFitter(ridgeRows, [rows.Keeping(row => row % 4 != 0)], labelScales: null);
            RidgeModel model = fitter.Fit(recipe, new SquaredLossTerm(), new(1e-14))[0];
            return [.. model.Biases, .. model.Weights.SelectMany(weights => weights[..first.Length])];
        }

        Dataset widened = data with { FeatureCount = Wide, Features = Array.ConvertAll(data.Features, Widen) };
        Assert.All(Recipes[..2], recipe =>
            Assert.All((RidgeMethod[])[RidgeMethod.Rows, RidgeMethod.Iterative], method =>
                Close.Absolute(Fit(data, recipe, RidgeMethod.Features), Fit(widened, recipe, method), 1e-5)
            )
        );
    }

    [Theory]
    [InlineData(1, 100, 2000, "Rows")]
    [InlineData(24, 80, 128, "Features")]
    [InlineData(1, 60_000, 800, "Features")]
    [InlineData(20, 500, 20_000, "Iterative")]
    public void OnlyDataWithManyRowsAndFeaturesAreIterated(int tasks, int rowsOfEach, int features, string method)
    {
        var row = new FeatureRow(new float[features], null);
        int[] all = [.. Enumerable.Range(0, tasks * rowsOfEach)];
        var data = new Dataset(
            features,
            Array.ConvertAll(all, _ => row),
            Array.ConvertAll(all, _ => 1.0),
            [.. all.Chunk(rowsOfEach).Select(rows => new TaskRows(rows, [new float[rowsOfEach]]))],
            true
        );
        var plan = new RidgePlan(data, hasPerTaskWeights: tasks > 1);
        Assert.Equal((method, tasks > 1), (plan.Method.ToString(), plan.HasTaskBlocks));
    }

    [Fact]
    public void OnlyRidgesAreBatchedOrAcceptedAsABatch()
    {
        var executor = new ParcelExecutor();
        var options = new MultiTaskWassersteinOptions { GroundMetric = LabelledProblem.Metric, Executor = executor };
        new LabelledProblem(0, "classes", 38).Fit(options, tolerance: 1e-8);
        ILookup<bool, FoldJob> isRidge = executor.FoldJobs.ToLookup(job =>
            job.Segment.Candidates[0] is RidgeCandidate
        );
        Assert.Contains(isRidge[true], job => job.Folds.Length == 5);
        Assert.All(isRidge[false], job => Assert.Single(job.Folds));

        using var worker = new JobWorker(executor.Data!);
        JobParcel forged = JobBytes.Write(isRidge[false].First() with { Folds = [0, 1] });
        Assert.Throws<InvalidDataException>(() => worker.Run(forged, () => { }, default));
    }

    private static DesignStore StoreOf(LabelledProblem problem) =>
        new(problem.Read(MultiTaskLoss.Squared).Data, ComputeContext.On(CPU, 1));
}
