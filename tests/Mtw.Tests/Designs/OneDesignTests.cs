namespace Mtw.Tests;

/// <summary>Folds and missing labels as weights over one design, against copies of the rows that they leave.</summary>
public class OneDesignTests
{
    [Theory]
    [InlineData(MultiTaskModelKind.Lasso, "wide with gaps", MultiTaskLoss.Squared)]
    [InlineData(MultiTaskModelKind.DirtyModel, "wide by task with gaps", MultiTaskLoss.Squared)]
    [InlineData(MultiTaskModelKind.GroupLasso, "classes by task", MultiTaskLoss.Multinomial)]
    [InlineData(MultiTaskModelKind.MultiTaskWasserstein, "classes", MultiTaskLoss.Multinomial)]
    [InlineData(MultiTaskModelKind.MultiTaskWasserstein, "binary", MultiTaskLoss.Logistic)]
    [InlineData(MultiTaskModelKind.MultiTaskWasserstein, "wide by task with gaps", MultiTaskLoss.Squared)]
    public void AFoldOverTheStoredDesignIsTheFitOfItsOwnRows(MultiTaskModelKind kind, string shape, MultiTaskLoss loss)
    {
        var problem = new LabelledProblem(0, shape, 38);
        (Dataset all, LabelKind labels) = problem.Read(loss);
        using var mode = new TorchMode();
        foreach ((bool standardize, double? background) in new[] { (false, (double?)null), (true, 1), (false, 1) })
        {
            MultiTaskOptions options = Setup.OptionsFor(kind, 0.03, LabelledProblem.Metric);
            options.StandardizeFeatures = standardize;
            ModelSpecification model = options.Specify(labels);
            double[] Fit(double largestCopiedBytes)
            {
                using var store = new DesignStore(all, ComputeContext.On(TorchSharp.torch.CPU, 1), largestCopiedBytes);
                using var fitter = new SparseFitter(store, all.Keeping(row => row % 4 != 3), model, store.Compute);
                MultiTaskPenalties setting = model.Family.WithDefaults(options.GivenPenalties) with
                {
                    Loss = loss,
                    BackgroundRegularization = background,
                };
                LinearFit fit = fitter.Fit(model.Family, setting, new(1e-13));
                Assert.True(fit.Summary.Converged);
                Assert.Equal(
                    largestCopiedBytes == 0,
                    fit.Solved[0].Problem.Rows.Total == all.Outputs * problem.Rows.Length
                );
                return [.. fit.Weights().SelectMany(own => own), .. fit.Biases];
            }

            Close.Relative(Fit(double.MaxValue), Fit(0), 1e-5);
        }
    }

    [Theory]
    [InlineData(60, 1400, 60)]
    [InlineData(500, 20, 23)]
    public void OneMissingLabelAddsNoMatrix(int rows, int features, int storedRows)
    {
        var random = new Random(0);
        float[][] labels = Numbers.Make(24, _ => Numbers.Make(rows, _ => (float)random.NextGaussian()));
        labels[5][7] = float.NaN;
        IDataView view = Views.Wide(
            new(0),
            Numbers.Make(rows, _ => Numbers.Make(features, _ => (float)random.NextGaussian())),
            labels
        );
        Dataset data = TrainingDataReader
            .Read(view, new("Label", "Features", null, null, LabelKind.Number), _ => { }, default)
            .Rows;
        var preparation = new Preparation(true, false, false);
        Assert.Equal(8.0 * storedRows * features, new DesignPlan(data, preparation).Bytes);

        using var prepared = ProblemBuilder.Build(data, preparation, ComputeContext.On(TorchSharp.torch.CPU, 1));
        using BackgroundBasis basis = BackgroundBasis.Of(prepared, smoothing: null);
        Assert.InRange(basis.Size, 1, Math.Min(rows, features));
    }

    [Fact]
    public void ABackgroundOnSparseRowsTakesWorkInProportionToTheirEntries()
    {
        var random = new Random(0);
        float[][] design = Numbers.Make(200, _ => Numbers.Make(4000, _ => random.Next(25) == 0 ? 1f : 0));
        var ml = Contexts.Create(0);
        IDataView data = Views.Wide(ml, design, [Array.ConvertAll(design, row => row[..400].Sum())]);
        Dataset rows = TrainingDataReader
            .Read(data, new("Label", "Features", null, null, LabelKind.Number), _ => { }, default)
            .Rows;
        using var scope = TorchSharp.torch.NewDisposeScope();
        using var prepared = ProblemBuilder.Build(
            rows,
            new(true, false, false),
            ComputeContext.On(TorchSharp.torch.CPU, 1)
        );
        Problem problem = prepared;
        using ILoss loss = new BackgroundLossTerm(new SquaredLossTerm(), null, 1).On(problem);
        long Allocated(int support)
        {
            IDesign some = problem.Design.Select(
                problem.Compute.UploadIndices(Enumerable.Range(0, support)).view(1, -1)
            );
            ILossHessian hessian = loss.HessianAt(TorchSharp.torch.zeros_like(problem.Labels));
            long before = GC.GetAllocatedBytesForCurrentThread();
            hessian.Gram(some);
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Assert.InRange(Allocated(1000), 0, 12 * Allocated(100));
    }

    [Fact]
    public void ABlurOnALongGridTakesLinearMemoryOrIsRefused()
    {
        const int Features = 100_000;
        var random = new Random(0);
        var ml = Contexts.Create(0);
        IDataView data = Views.Wide(
            ml,
            Numbers.Make(6, _ => Numbers.Make(Features, _ => random.NextSingle())),
            [
                [1, 2, 3, 4, 5, 6],
            ]
        );
        MultiTaskModelParameters Fit(double smoothing) =>
            ml.Regression.Trainers.Lasso(
                new LassoOptions
                {
                    BackgroundMetric = GroundMetric.Grid([Features], CostNormalization.None),
                    Candidates =
                    [
                        new()
                        {
                            L1Regularization = 10,
                            BackgroundRegularization = 1,
                            BackgroundSmoothing = smoothing,
                        },
                    ],
                }
            ).Fit(data).Model;

        Assert.True(Fit(4).Summary.Converged);
        Close.Fails<ArgumentException>(() => Fit(1e9), "would need", "BackgroundSmoothing");
    }
}
