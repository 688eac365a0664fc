using Microsoft.ML.MultiTaskWasserstein.Remote;

namespace Mtw.Tests;

/// <summary>A batch of folds, or of a blend's members, against each of them fitted alone.</summary>
public class FoldBatchTests
{
    private static readonly int[] AllFolds = [0, 1, 2];

    public static TheoryData<string, MultiTaskLoss> Shapes { get; } =
        new()
        {
            { "wide", MultiTaskLoss.Squared },
            { "wide with gaps", MultiTaskLoss.Squared },
            { "long", MultiTaskLoss.Squared },
            { "wide by task with gaps", MultiTaskLoss.Squared },
            { "binary", MultiTaskLoss.Logistic },
            { "classes", MultiTaskLoss.Multinomial },
            { "classes by task", MultiTaskLoss.Multinomial },
        };

    [Theory]
    [MemberData(nameof(Shapes))]
    public void TheFoldsOfASparseModelDoNotInfluenceEachOther(string shape, MultiTaskLoss loss)
    {
        (Dataset data, LabelKind labels) = new LabelledProblem(0, shape, 38).Read(loss);
        foreach (
            MultiTaskModelKind kind in Enum.GetValues<MultiTaskModelKind>().Except([MultiTaskModelKind.MultiLevelLasso])
        )
        {
            foreach (bool onTensors in (bool[])[false, true])
            {
                MultiTaskOptions options = Setup.OptionsFor(kind, 0.03, LabelledProblem.Metric);
                options.StandardizeFeatures = onTensors == (loss == MultiTaskLoss.Squared);
                ModelSpecification model = options.Specify(labels);
                MultiTaskPenalties setting = model.Family.WithDefaults(options.GivenPenalties) with { Loss = loss };
                Compare(data, model, onTensors, [setting]);
            }
        }
    }

    [Theory]
    [MemberData(nameof(Shapes))]
    public void RidgesDoNotInfluenceEachOther(string shape, MultiTaskLoss loss)
    {
        double[] strengths = [0.05];
        RidgeRecipe[] recipes =
        [
            new() { OwnWeights = 1, OwnBias = 3 },
            new() { View = new(Standardized: true), Strengths = [0.01] },
            new() { View = new(Blur: FeatureView.Narrow), OwnWeights = 0.2, OwnBias = 1, Strengths = strengths },
            new() { View = new(Blur: FeatureView.Middle, Baseline: 0.9), OwnBias = 1, Strengths = strengths },
        ];
        foreach (int rows in (int[])[38, 900])
        {
            (Dataset data, LabelKind labels) = new LabelledProblem(0, shape, rows).Read(loss);
            Assert.Equal(rows == 38, new RidgeWork(data).UsesRows);
            var options = new LassoOptions { BackgroundMetric = LabelledProblem.Metric };
            MultiTaskPenalties Carrying(RidgeRecipe recipe) =>
                new MultiTaskPenalties { L1Regularization = 100 }.Carrying(
                    new("", [1]) { Ridge = recipe with { Loss = loss } }
                );
            Compare(data, options.Specify(labels), onTensors: false, Array.ConvertAll(recipes, Carrying));

            // Rounds of relevance are fitted only roughly, which is exact on the rows' form alone.
            Compare(
                data,
                options.Specify(labels),
                onTensors: true,
                [
                    .. recipes.Select(
                        (recipe, rounds) => Carrying(recipe with { Rounds = Numbers.Make(rounds, _ => strengths) })
                    ),
                ],
                tolerance: rows == 38 ? 2e-5 : 0.02
            );
        }
    }

    [Theory]
    [InlineData(MultiTaskModelKind.Lasso, false)]
    [InlineData(MultiTaskModelKind.GroupLasso, true)]
    public void SparseRowsStaySparseInABatch(MultiTaskModelKind kind, bool onTensors)
    {
        Dataset data = new SparseProblem([60, 25]).Data;
        MultiTaskOptions options = Setup.OptionsFor(kind, 0.05, GroundMetric.Grid(10, 12));
        ModelSpecification model = options.Specify(LabelKind.Number);
        Assert.True(new DesignPlan(data, model.Rows).IsSparse);
        Compare(data, model, onTensors, [options.GivenPenalties]);
    }

    [Fact]
    public void ASearchOnSmallDataBatchesItsFoldsAndItsMembers()
    {
        var executor = new ParcelExecutor();
        new LabelledProblem(0, "classes", 38).Fit(
            new MultiTaskWassersteinOptions { GroundMetric = LabelledProblem.Metric, Executor = executor },
            tolerance: 1e-8
        );
        Assert.All(executor.FoldJobs, job => Assert.Equal([0, 1, 2, 3, 4], job.Folds));
        Assert.Contains(executor.FoldJobs, job => job.Segments.Length > 1);
    }

    [Fact]
    public void FoldsThatWouldInfluenceEachOtherAreNeitherBatchedNorAcceptedAsABatch()
    {
        var executor = new ParcelExecutor();
        new LabelledProblem(0, "wide", 38).Fit(new LassoOptions { Reweight = true, Executor = executor }, 1e-8);
        Assert.All(executor.FoldJobs, job => Assert.Single(job.Folds));

        using var worker = new JobWorker(executor.Data!);
        JobParcel forged = JobBytes.Write(executor.FoldJobs[0] with { Folds = AllFolds });
        Assert.Throws<InvalidDataException>(() => worker.Run(forged, () => { }, default));
    }

    private static void Compare(
        Dataset data,
        ModelSpecification model,
        bool onTensors,
        MultiTaskPenalties[] settings,
        double tolerance = 2e-5
    )
    {
        using var mode = new TorchMode();
        using var store = new DesignStore(data, ComputeContext.On(TorchSharp.torch.CPU, 2, onTensors));
        var folds = new Folds(data, Numbers.Make(data.Weights.Length, row => row / 2 % 4), [], false);
        var runner = new FoldRunner(store, folds, model);
        SegmentResult[] Run(int[] batch, params MultiTaskPenalties[] some) =>
            runner.Run(
                new(batch, Array.ConvertAll(some, own => new PathSegment([own], null)), 1e-14, null),
                () => { },
                default
            );

        // A softmax ignores what a row's scores have in common.
        IEnumerable<double> ScoresOf(params SegmentResult[] results) =>
            from row in results.SelectMany(result => result.Scores[0].Values).Chunk(data.Outputs)
            from score in row
            select score - (model.Labels == LabelKind.Class ? row.Average() : 0.0);

        Assert.All(Run(AllFolds, settings).Zip(settings), together =>
        {
            SegmentResult[] alone = Array.ConvertAll(AllFolds, fold => Run([fold], together.Second)[0]);
            Assert.True(together.First.Scores[0].Converged, $"{model.Family.Kind}");
            Assert.Equal(alone.Sum(own => own.SignalsLeft), together.First.SignalsLeft);
            Close.Absolute(ScoresOf(alone), ScoresOf(together.First), tolerance);
        });
    }
}
