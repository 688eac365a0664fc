using Microsoft.ML.MultiTaskWasserstein.Trust;

namespace Mtw.Tests;

public class TrustTests
{
    [Theory]
    [InlineData(Shape.ByTask)]
    [InlineData(Shape.Wide)]
    [InlineData(Shape.Classes)]
    [InlineData(Shape.WideByTask)]
    [InlineData(Shape.ClassesByTask)]
    public void IntervalsAndSetsCoverWhatWasAsked(Shape shape)
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, shape);
        Row[] Draw(int rows, int seed) =>
            [
                .. Enumerable
                    .Range(0, 4)
                    .SelectMany(part =>
                        TaskWorld.Rows(shape.HasTasks() ? part : 1, rows, seed + (10 * part), noise: 3)
                    ),
            ];
        MultiTaskTrainer trainer = setup.Trainer(options =>
            (options.IntervalCoverage, options.AddNoveltyColumn) = (0.9, true)
        );
        MultiTaskTransformer model = trainer.Fit(setup.View(Draw(120, 0)));
        Row[] test = Draw(500, 1);
        Assert.InRange(Covered(setup, setup.Reload(model), test), 0.86, 0.95);
        ITransformer wider = setup.Reload(setup.Context.Model.AddIntervals(setup.Reload(model), 0.98));
        Assert.InRange(Covered(setup, wider, test), 0.96, 0.999);
        Assert.InRange(wider.Transform(setup.View(test)).GetColumn<float>("Novelty").Count(value => value > 1), 0, 20);
        Assert.Equal(setup.Scores(setup.Fit(Draw(120, 0)), test), setup.Scores(wider, test));

        // A later step may rely on the columns, so the trainer must announce them.
        string column = shape.HasClasses() ? "PredictedSet" : "ScoreLow";
        DataViewSchema schema = trainer
            .Append(setup.Context.Transforms.CopyColumns("Copy", column))
            .Fit(setup.View(Draw(10, 0)))
            .GetOutputSchema(setup.View(test).Schema);
        Assert.Equal(schema[column].Type, schema["Copy"].Type);
        Assert.DoesNotContain(schema, own => own.Name.StartsWith("MultiTask.", StringComparison.Ordinal));
    }

    [Fact]
    public void NoisyUnseenAndAddedTasksGetWiderIntervals()
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.ByTask);
        Row[] Draw(int task, int rows, int seed) => TaskWorld.Rows(task, rows, seed, noise: task == 1 ? 3 : 0.3);
        ITransformer model = setup.FitBlend(
            [.. Enumerable.Range(1, 24).SelectMany(task => Draw(task, 40, 0))],
            options => options.IntervalCoverage = 0.9
        );
        model = setup.Context.Model.Adapt(model, setup.View(Draw(30, 6, 0)));
        double Width(int task) =>
            model.Transform(setup.View(Draw(task, 1, 1))) is var scored
                ? scored.GetColumn<float>("ScoreHigh").Single() - scored.GetColumn<float>("ScoreLow").Single()
                : 0;

        Assert.InRange(Width(1) / Width(2), 4, 15);
        Assert.InRange(Width(30), Width(2), Width(31));
        Assert.All([1, 2, 30], task => Assert.InRange(Covered(setup, model, Draw(task, 500, 1)), 0.78, 1));
        Assert.InRange(
            Covered(setup, model, [.. Enumerable.Range(40, 200).SelectMany(task => Draw(task, 5, 1))]),
            0.8,
            0.98
        );
    }

    [Fact]
    public void AnUnseenTasksProbabilitiesHold()
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.ClassesByTask);
        Row[] test = [.. Enumerable.Range(40, 200).SelectMany(task => TaskWorld.Rows(task, 10))];
        float[][] chances = SavedModel.ScoresOf(setup.FitBlend(TaskWorld.Tasks(18, 30)).Transform(setup.View(test)));
        double right = test.Zip(chances)
            .Average(row => row.Second[Array.IndexOf(Setup.Names, row.First.Class)] == row.Second.Max() ? 1.0 : 0);
        Assert.Equal(right, chances.Average(row => row.Max()), 0.06);
    }

    [Theory]
    [InlineData(0.5, 5)]
    [InlineData(0.81, 9)]
    [InlineData(0.9, 9)]
    [InlineData(0.99, 18)]
    public void AQuantileIsTheConformalOneAndThenAnExponentialTail(double coverage, double expected)
    {
        Assert.Equal(
            expected,
            HeldOutErrors.Quantile(HeldOutErrors.Ranks([9, 1, 2, 8, 3, 7, 4, 6, 5]), coverage),
            1e-12
        );
        Assert.Equal(900, HeldOutErrors.Quantile(HeldOutErrors.Ranks(Numbers.Make(999, rank => rank + 1.0)), 0.9));
    }

    [Theory]
    [InlineData(30, 10)]
    [InlineData(400, 10)]
    [InlineData(400, 0)]
    public void SpectraOfAnotherKindAreFlagged(int count, int axes)
    {
        MLContext ml = Contexts.Create(0);
        var random = new Random(count);
        IDataView Spectra(int rows, Func<float[], float[]> distort) => Views.ByTask(ml, [Numbers.Make(rows, _ =>
                    {
                        (double first, double second) = (
                            1 + (0.2 * random.NextGaussian()),
                            0.1 * random.NextGaussian()
                        );
                        return distort(
                            Numbers.Make(60, band =>
                                (float)(
                                    1000
                                    + (first * Math.Exp(-Math.Pow((band - 15) / 6.0, 2)))
                                    + (second * Math.Sin(band / 9.0))
                                    + (0.01 * random.NextGaussian())
                                )
                            )
                        );
                    })], [Numbers.Make(rows, _ => random.NextSingle())]);
        MultiTaskTransformer model = ml
            .Regression.Trainers.Lasso(new LassoOptions { L1Regularization = 1, NumberOfNoveltyAxes = axes })
            .Fit(Spectra(count, row => row));
        int Flagged(Func<float[], float[]> distort) =>
            ml
                .Model.AddNovelty(model)
                .Transform(Spectra(200, distort))
                .GetColumn<float>("Novelty")
                .Count(value => value > 1);

        Assert.InRange(Flagged(row => row), 0, 4);
        Assert.InRange(Flagged(row => [.. Enumerable.Reverse(row)]), axes > 0 ? 200 : 150, 200);
        Assert.Equal(200, Flagged(row => Array.ConvertAll(row, value => value / 100)));
        Assert.Equal(axes > 0 ? 200 : 0, Flagged(row => [row[0] + 0.3f, .. row[1..]]) / 10 * 10);
        Assert.Equal(axes == 0, model.Model.Record.Cloud!.Axes.Length == 0);
    }

    [Fact]
    public void AmongManyFeaturesNeitherTrainingRowsNorNewOnesAreFlagged()
    {
        MLContext ml = Contexts.Create(0);
        var random = new Random(0);
        IDataView Draw() =>
            Views.Wide(ml, Numbers.Make(150, _ => Numbers.Make(5000, _ => random.NextSingle())), [new float[150]]);
        IDataView training = Draw();
        MultiTaskTransformer model = ml
            .Regression.Trainers.Lasso(new LassoOptions { L1Regularization = 1, AddNoveltyColumn = true })
            .Fit(training);
        Assert.All([training, Draw()], rows =>
            Assert.InRange(model.Transform(rows).GetColumn<float>("Novelty").Max(), 0.5, 1)
        );
    }

    /// <summary>With two folds and no weights to speak of, a row's held-out prediction is the other fold's mean.
    /// </summary>
    [Fact]
    public void HeldOutPredictionsAreInTheRowsOrderAndHaveNotSeenThem()
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.ByTask);
        Row[] rows = TaskWorld.Rows(1, 4);
        rows =
        [
            rows[0] with
            {
                Label = 1,
            },
            rows[1] with
            {
                Label = float.NaN,
            },
            rows[2] with
            {
                Label = 5,
            },
            rows[3] with
            {
                Weight = 0,
            },
        ];
        MultiTaskTransformer model = setup.Fit(rows, options => options.HoldOutEveryRow = true, strength: 1e6);
        Assert.Equal([5, null, 1, null], model.Model.GetHeldOutPredictions().Select(row => row?.Single()));
        Close.Fails<InvalidOperationException>(
            MultiTaskModelParameters.From(setup.Reload(model)).GetHeldOutPredictions,
            "not saved"
        );
        Close.Fails<InvalidOperationException>(setup.Fit(rows).Model.GetHeldOutPredictions, "HoldOutEveryRow");
    }

    [Fact]
    public void TheLogNamesAWildRowAndExplainOwnsUpToOptimism()
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.ByTask);
        Row[] rows = TaskWorld.Tasks(3, 500);
        rows = [.. rows, rows[3]];
        rows[17] = rows[17] with { Label = 40 };
        MultiTaskModelParameters model = setup.FitBlend(rows, options => options.HoldOutEveryRow = true).Model;
        Assert.Contains("predictions: 17. Check", Assert.Single(setup.Warnings), StringComparison.Ordinal);
        Assert.Matches("3 tasks are too few(.|\n)*optimistic", model.Explain());
        IReadOnlyList<IReadOnlyList<float>?> heldOut = model.GetHeldOutPredictions();
        Assert.Equal(
            [17],
            Enumerable.Range(0, rows.Length).Where(row => Math.Abs(heldOut[row]![0] - rows[row].Label) > 2)
        );
    }

    private static double Covered(Setup setup, ITransformer model, Row[] rows)
    {
        IDataView scored = model.Transform(setup.View(rows));
        return setup.Shape.HasClasses()
            ? scored
                .GetColumn<bool[]>("PredictedSet")
                .Zip(rows, (set, row) => set[Array.IndexOf(Setup.Names, row.Class)] ? 1.0 : 0)
                .Average()
            : SavedModel
                .ScoresOf(scored, "ScoreLow")
                .Zip(SavedModel.ScoresOf(scored, "ScoreHigh"), rows)
                .SelectMany(row => row.First.Zip(row.Second, row.Third.Targets))
                .Average(own => own.First <= own.Third && own.Third <= own.Second ? 1.0 : 0);
    }
}
