using Microsoft.ML.MultiTaskWasserstein.Remote;

namespace Mtw.Tests;

/// <summary>Tasks with too few rows to show every outcome, and models that are sums of two.</summary>
public class SmallTaskTests
{
    [Theory]
    [InlineData(2, 1)]
    [InlineData(150, 1)]
    [InlineData(150, 3)]
    public void ATaskThatAlwaysSaysYesGetsHalfARowOfNoHoweverManyTasksThereAre(int tasks, int weight)
    {
        var ml = Contexts.Create(0);
        Answer[] rows = Numbers.Make(2 * tasks, row => new Answer([row % 2], row < 2 || row % 2 == 0, row / 2, weight));
        IDataView data = Views.Load(ml, rows, 1);
        MultiTaskTransformer model = ml
            .BinaryClassification.Trainers.Lasso(
                taskColumnName: "Task",
                exampleWeightColumnName: "Weight",
                l1Regularization: 10
            )
            .Fit(data);
        Assert.Equal(
            ((2 * weight) + 0.5) / ((2 * weight) + 1),
            model.Transform(data).GetColumn<float>("Probability").First(),
            1e-6
        );
    }

    [Theory]
    [InlineData(MultiTaskModelKind.DirtyModel)]
    [InlineData(MultiTaskModelKind.MultiLevelLasso)]
    public void ThePartsOfAModelTakeItsFactor(MultiTaskModelKind kind)
    {
        MultiTaskModelParameters model = new Setup(kind, Shape.ByTask)
            .Fit(Setup.Rows(), options => options.Candidates = [
                    new()
                    {
                        FirstModelFactor = 0.25,
                        SecondModel = new() { BackgroundRegularization = 1 },
                    },
                ])
            .Model;
        Assert.All(Enumerable.Range(0, 3), task =>
            Close.Relative(
                model.GetSparseWeights(task),
                model
                    .GetCommonWeights(task)
                    .Zip(model.GetSpecificWeights(task), (common, own) =>
                        kind == MultiTaskModelKind.DirtyModel ? common + own : common * own
                    ),
                1e-12
            )
        );
    }

    [Fact]
    public void AnExecutorTakesAFoldThatLeavesATaskWithNoRows()
    {
        // All rows of the first task have one sampling key, which the other tasks have too.
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.ByTask);
        Row[] rows =
        [
            .. Setup.Rows().Select((row, index) => row with { Class = Setup.Names[index % 3 == 0 ? 0 : index % 2] }),
        ];
        string Fit(IJobExecutor? executor) =>
            setup
                .Fit(
                    rows,
                    options => (options.Executor, options.SamplingKeyColumnName) = (executor, "Class"),
                    strength: null
                )
                .Model.Record.ToJson();

        var executor = new ParcelExecutor();
        Assert.Equal(Fit(null), Fit(executor));
        FoldData data = executor.FoldData;
        Assert.Contains(executor.FoldJobs.SelectMany(job => job.Folds), fold =>
            data.Rows.Keeping(row => data.FoldOfRow[row] != fold).TotalWeights().Contains(0)
        );
    }

    public sealed record Answer(float[] Features, bool Label, int Task, float Weight);
}
