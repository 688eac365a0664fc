namespace Mtw.Tests;

public class EvaluationTests
{
    [Fact]
    public void LongMetricsAreMlNetsOwnOnEachTasksRows()
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.ByTask);
        MultiTaskTransformer model = setup.Fit(Setup.Rows());
        Row[] test = Setup.Rows(seed: 2);
        IReadOnlyList<TaskMetrics> metrics = setup.Context.Regression.EvaluateByTask(
            model.Transform(setup.View([.. test, test[0] with { Task = "é-unseen" }])),
            taskColumnName: "Task"
        );

        Assert.Equal([.. Setup.Names, "é-unseen"], metrics.Select(task => task.TaskName));
        Assert.Equal([15, 15, 15, 0], metrics.Select(task => task.RowCount));
        Assert.All(metrics.Take(3), task =>
        {
            RegressionMetrics own = setup.Context.Regression.Evaluate(
                model.Transform(setup.View(test.Where(row => row.Task == task.TaskName)))
            );
            Close.Relative(
                [own.MeanAbsoluteError, own.MeanSquaredError, own.RootMeanSquaredError, own.RSquared],
                [task.MeanAbsoluteError, task.MeanSquaredError, task.RootMeanSquaredError, task.RSquared],
                1e-6
            );
        });
    }

    [Fact]
    public void WideMetricsSkipMissingLabels()
    {
        var ml = Contexts.Create(0);
        MultiTaskTransformer model = ml
            .Regression.Trainers.Lasso(l1Regularization: 1)
            .Fit(Views.Wide(ml, Orthogonal.Design, [Orthogonal.A, Orthogonal.B]));
        IDataView test = Views.Wide(ml, Orthogonal.Design, [Orthogonal.A, [5, float.NaN, -5, -5]]);
        Assert.Equal(
            [(4, 1.25), (3, 4)],
            ml.Regression.EvaluateByTask(model.Transform(test)).Select(task => (task.RowCount, task.MeanSquaredError))
        );
        Close.Fails<ArgumentException>(() => ml.Regression.EvaluateByTask(test), "'Score'", "Transform");
    }

    [Theory]
    [InlineData(new[] { 3.0, -2, 0, 0 }, 1)]
    [InlineData(new[] { 3.0, 1, -2, 0 }, (1 + (2 / 3.0)) / 2)]
    [InlineData(new[] { 3.0, 1e-9, 0, 0 }, (1 + 0.5) / 2)]
    [InlineData(new[] { 1.0, 1, 1, 0 }, 2 / 3.0)]
    [InlineData(new[] { 0.0, 0, 0, 0 }, 0.5)]
    public void PrecisionRecallAreaByHand(double[] weights, double expected) =>
        Assert.Equal(expected, SupportRecovery.PrecisionRecallAuc(weights, [5, -5, 0, 0]), 1e-15);

    [Fact]
    public void ATruthThatCannotBeScoredIsNamed()
    {
        Close.Fails<ArgumentException>(
            () => SupportRecovery.PrecisionRecallAuc([1, 2], [0, 0]),
            "All true weights are 0"
        );
        Close.Fails<ArgumentException>(() => SupportRecovery.PrecisionRecallAuc([1, 2], [1]), "2 weights and 1 true");
    }
}
