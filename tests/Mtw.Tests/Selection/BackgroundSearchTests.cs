using static TorchSharp.torch;

namespace Mtw.Tests;

public class BackgroundSearchTests
{
    private const int Side = 8;

    private readonly MLContext _ml = Contexts.Create(0);
    private readonly GroundMetric _grid = GroundMetric.Grid(Side, Side);

    public static TheoryData<MultiTaskModelKind, Shape> All => Setup.All;

    [Fact]
    public void ASmoothTruthGetsTheBackgroundAndASparseOneDoesNot()
    {
        MultiTaskModelParameters smooth = Fit(new MultiTaskWassersteinOptions { GroundMetric = _grid }, pixel =>
            Math.Sin((pixel / Side * 0.5) + (pixel % Side * 0.3))
        );
        Assert.True(smooth.HasBackground && smooth.Penalties.BackgroundSmoothing > 0);
        Assert.Contains("smooth background", smooth.Explain(), StringComparison.Ordinal);

        MultiTaskModelParameters sparse = Fit(new MultiTaskWassersteinOptions { GroundMetric = _grid }, pixel =>
            pixel is 9 or 30 or 52 ? 3 : 0
        );
        Assert.Equal(
            [9, 30, 52],
            Enumerable
                .Range(0, Side * Side)
                .OrderByDescending(pixel => Math.Abs(sparse.GetSparseWeights(0)[pixel]))
                .Take(3)
                .Order()
        );
        Assert.InRange(sparse.GetBackgroundWeights(0).Max(Math.Abs), 0, 0.3);
        Assert.Contains("Runner-up", sparse.Explain(), StringComparison.Ordinal);

        // The other models keep their exact zeros unless asked.
        Assert.False(Fit(new LassoOptions(), pixel => Math.Sin(pixel / Side * 0.5)).HasBackground);
    }

    [Fact]
    public void ThePapersEntropyAndMarginalKeepTheSearchSharp()
    {
        MultiTaskModelParameters model = Fit(
            new MultiTaskWassersteinOptions
            {
                GroundMetric = _grid,
                EntropyRegularization = _grid.PaperEntropyRegularization,
                MarginalRegularization = _grid.GetPaperMarginalRegularization(),
            },
            pixel => Math.Sin(pixel / Side * 0.5)
        );
        Assert.False(model.HasBackground);
        Assert.All(model.Candidates, row =>
            Assert.InRange(
                row.Penalties.TransportRegularization!.Value / row.Penalties.L1Regularization!.Value,
                1.49,
                30.01
            )
        );
        Assert.Equal(
            [1.5, 6, 30],
            model
                .Candidates.Select(row =>
                    Math.Round(row.Penalties.TransportRegularization!.Value / row.Penalties.L1Regularization!.Value, 6)
                )
                .Distinct()
        );
    }

    [Theory]
    [MemberData(nameof(All))]
    public void AnyModelCanHaveABackgroundWhichIsSavedAndCanBeRepeated(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        Row[] rows = Setup.Rows(count: 24);

        // A whole search of the multi-level Lasso beside a multinomial background takes too long for a test.
        foreach (
            double? strength in (kind, shape) == (MultiTaskModelKind.MultiLevelLasso, Shape.Classes)
                ? [0.05]
                : (double?[])[null, 0.05]
        )
        {
            MultiTaskTransformer model = setup.Fit(
                rows,
                options =>
                    (options.FitBackground, options.NumberOfFolds, options.ConvergenceTolerance) = (true, 2, 1e-8),
                strength
            );
            Assert.True(model.Model is { HasBackground: true, Summary.Converged: true });
            Assert.Equal(
                ModelDescription.Of(model, setup.View(rows)),
                ModelDescription.Of(setup.Reload(model), setup.View(rows))
            );

            MultiTaskPenalties saved = MultiTaskModelParameters.From(setup.Reload(model)).Penalties;
            MultiTaskTransformer again = setup.Fit(
                rows,
                options =>
                    (options.Candidates, options.NumberOfFolds, options.ConvergenceTolerance) = ([saved], 2, 1e-8),
                strength: null
            );
            Assert.Equal(setup.Scores(model, rows), setup.Scores(again, rows));
        }
    }

    [Fact]
    public void PoolingHelpsSmallTasksThatAreAlike()
    {
        var random = new Random(0);
        double[] common = Numbers.Make(10, _ => random.NextGaussian());
        Trial trial = Trial.Observe(
            Numbers.Make(30, _ => Numbers.Make(4, _ => Numbers.Make(10, _ => (float)random.NextGaussian()))),
            Numbers.Make(30, _ => Array.ConvertAll(common, weight => weight + (0.1 * random.NextGaussian()))),
            5,
            random
        );
        MultiTaskModelParameters model = _ml
            .Regression.Trainers.MultiTaskWasserstein(GroundMetric.Grid(10), taskColumnName: "Task")
            .Fit(trial.ToView(_ml))
            .Model;

        // Four rows say little of ten weights, so only pooling can come this near.
        Assert.InRange(
            Numbers.RootMeanSquare(
                trial.Truth.SelectMany(own => own).Zip(model.AllWeights(), (truth, weight) => truth - weight)
            ),
            0,
            0.2
        );
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void TheLeftOutErrorsAreThoseOfFitsWithoutTheRow(bool pooled)
    {
        const double Own = 3;
        const double Common = 0.7;
        const double Bias = 0.2;
        using var scope = NewDisposeScope();
        var source = new SparseProblem(pooled ? [7, 7, 7] : [12], density: 0.6);
        using var prepared = new PreparedProblem(
            source.Data,
            new(true, false, false) { KeepsRows = true, SharesCenter = pooled },
            ComputeContext.On(CPU, 1)
        );
        using var basis = Microsoft.ML.MultiTaskWasserstein.Losses.Background.BackgroundBasis.Of(
            prepared.Problem,
            null
        );
        double[] leftOut = (
            pooled
                ? RidgeSpectrum.Pooled(prepared.Problem, basis, Own, Bias).At(Common)
                : RidgeSpectrum.Apart(prepared.Problem, basis).At(Own)
        ).LeftOut.Download();

        // Leaving a row out must not change the others' shares, so it stays in with its own prediction as its label.
        // That prediction is the fixed point of an affine map, which two fits determine.
        ReferenceCase.Row row = source.Rows[2];
        double Predict(float label)
        {
            var options = new LassoOptions { TaskColumnName = "Task", ExampleWeightColumnName = "Weight" };
            options.Candidates =
            [
                new()
                {
                    L1Regularization = 1e6,
                    BackgroundRegularization = Own,
                    CommonBackgroundRegularization = pooled ? Common : null,
                    BiasRegularization = pooled ? Bias : null,
                },
            ];
            MultiTaskModelParameters model = _ml
                .Regression.Trainers.Lasso(options)
                .Fit(
                    Views.Load(
                        _ml,
                        Array.ConvertAll(source.Rows, other =>
                            ReferenceEquals(other, row) ? row with { Label = label } : other
                        ),
                        SparseProblem.Features
                    )
                )
                .Model;
            return model.Biases[0] + Numbers.Multiply([row.Features], model.GetWeights(0))[0];
        }

        double atZero = Predict(0);
        double without = atZero / (1 - (Predict(1) - atZero));
        Close.Relative([row.Label - without], [leftOut[2] / prepared.Problem.Examples!.Roots.Download()[2]], 1e-5);
    }

    [Fact]
    public void SettingsThatCannotGoTogetherAreNamed()
    {
        var trainers = _ml.Regression.Trainers;
        object Listing(MultiTaskPenalties setting) =>
            trainers.Lasso(new LassoOptions { L1Regularization = 1, Candidates = [setting] });
        Close.Fails<ArgumentException>(
            () => trainers.Lasso(new LassoOptions { Loss = MultiTaskLoss.Logistic }),
            "Loss",
            "classification"
        );
        Close.Fails<ArgumentException>(
            () => _ml.BinaryClassification.Trainers.Lasso(new LassoOptions { Loss = MultiTaskLoss.Multinomial }),
            "Logistic"
        );
        Close.Fails<ArgumentException>(
            () =>
                _ml.MulticlassClassification.Trainers.Lasso(
                    new LassoOptions { Loss = MultiTaskLoss.Logistic, EstimateNoiseLevels = true }
                ),
            "EstimateNoiseLevels"
        );
        Close.Fails<ArgumentException>(
            () => trainers.Lasso(new LassoOptions { FitBackground = true, EnforceNonNegativity = true }),
            "FitBackground",
            "EnforceNonNegativity"
        );
        Close.Fails<ArgumentException>(
            () => trainers.Lasso(new LassoOptions { L2Regularization = -1 }),
            "L2Regularization"
        );
        Close.Fails<ArgumentException>(
            () => Listing(new() { BackgroundRegularization = 1, BackgroundSmoothing = 1 }),
            "BackgroundMetric"
        );
        Close.Fails<ArgumentException>(
            () => Listing(new() { BackgroundRegularization = 1, CommonBackgroundRegularization = 1 }),
            "BiasRegularization"
        );
        Close.Fails<ArgumentException>(
            () => Fit(new LassoOptions { L1Regularization = 1, Candidates = [new() { LabelScales = [1] }] }, _ => 1),
            "LabelScales",
            "2 tasks"
        );
        Close.Fails<ArgumentException>(
            () => Fit(new LassoOptions { BackgroundMetric = GroundMetric.Grid(3) }, _ => 1),
            "BackgroundMetric",
            "64"
        );
    }

    [SkippableFact]
    public void UntunedMtwBeatsThePapersModelOnRealDigits()
    {
        DigitImages digits = DigitImages.ReadMfeat(Repository.Data("mfeat"));
        (Digit[] training, Digit[] test) = digits.Split(10, seed: 1);
        double LogLoss(MultiTaskWassersteinOptions options)
        {
            options.GroundMetric = GroundMetric.Grid(16, 15);
            var model = _ml
                .Transforms.Conversion.MapValueToKey("Label")
                .Append(_ml.MulticlassClassification.Trainers.MultiTaskWasserstein(options))
                .Fit(digits.View(_ml, training));
            return _ml.MulticlassClassification.Evaluate(model.Transform(digits.View(_ml, test))).LogLoss;
        }

        Assert.InRange(LogLoss(new()), 0, LogLoss(new() { Loss = MultiTaskLoss.Squared, FitBackground = false }));
    }

    /// <summary>Two targets with the same weights, on 40 rows.</summary>
    private MultiTaskModelParameters Fit(MultiTaskOptions options, Func<int, double> weightOf)
    {
        var random = new Random(0);
        float[][] design = Numbers.Make(40, _ => Numbers.Make(Side * Side, _ => (float)random.NextGaussian()));
        Trial trial = Trial.Observe(
            [design, design],
            Numbers.Make(2, _ => Numbers.Make(Side * Side, weightOf)),
            signalToNoise: 4,
            random
        );
        return new MultiTaskRegressionTrainer(_ml, options).Fit(Views.Wide(_ml, design, trial.Labels)).Model;
    }
}
