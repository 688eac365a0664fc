namespace Mtw.Tests;

/// <summary>Whole fits on sparse features and on very unequal tasks.</summary>
public class StorageTests
{
    private readonly MLContext _ml = Contexts.Create(0);

    public static TheoryData<MultiTaskModelKind> Kinds => Setup.Kinds;

    [Theory]
    [MemberData(nameof(Kinds))]
    public void SparseRowsGiveTheModelOfTheSameRowsShiftedToBeDense(MultiTaskModelKind kind)
    {
        foreach (
            (int[] counts, bool shared, bool standardize) in new[]
            {
                ([70, 70, 70], true, false),
                ([70, 70], false, true),
                (new[] { 150, 12, 40, 2 }, false, false),
            }
        )
        {
            // With an intercept, a shift of the features changes only the biases. This one is exact in single
            // precision.
            var sparse = new SparseProblem(counts, shared);
            ReferenceCase.Row[] rounded = Array.ConvertAll(sparse.Rows, row =>
                row with
                {
                    Features = Array.ConvertAll(row.Features, value => MathF.Round(64 * value) / 64),
                }
            );
            ReferenceCase.Row[] shifted = Array.ConvertAll(rounded, row =>
                row with
                {
                    Features = Array.ConvertAll(row.Features, value => value + 8),
                }
            );
            Assert.True(new DesignPlan(sparse.Data, new(true, false, false)).IsSparse);

            float[] Scores(ReferenceCase.Row[] rows, bool tensorPath, out double objective)
            {
                IDataView data = Views.Load(_ml, rows, SparseProblem.Features);
                MultiTaskTransformer fit = Trainer(kind, 0.03, options =>
                        (options.StandardizeFeatures, options.ForceTensorOperations) = (standardize, tensorPath)
                    )
                    .Fit(data);
                Assert.True(fit.Model.Summary.Converged);
                objective = fit.Model.Summary.Objective;
                return ModelDescription.Scores(fit, data);
            }

            float[] expected = Scores(shifted, false, out double dense);
            foreach (bool tensorPath in kind == MultiTaskModelKind.MultiLevelLasso ? [false] : (bool[])[false, true])
            {
                Close.Relative(expected, Scores(rounded, tensorPath, out double objective), 1e-5);
                Close.Relative([dense], [objective], 1e-9);
            }
        }
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void SparseAndDenseVectorsGiveTheSameSearchToTheBit(MultiTaskModelKind kind)
    {
        var problem = new SparseProblem([50, 20]);
        MultiTaskTrainer trainer = Trainer(kind, null, options =>
            (options.NumberOfFolds, options.ConvergenceTolerance) = (2, 1e-8)
        );
        Assert.Equal(
            trainer.Fit(problem.View(_ml)).Model.Record.ToJson(),
            trainer.Fit(problem.SparseView(_ml)).Model.Record.ToJson()
        );
    }

    [Theory]
    [InlineData(0.04, false)]
    [InlineData(0.04, true)]
    [InlineData(0.6, false)]
    [InlineData(0.6, true)]
    public void UnequalTasksMeetTheConditionsWithFreeFeaturesAndNoiseLevels(double density, bool nonNegative)
    {
        const double Strength = 0.08;
        int[] counts = [3000, 12, 45, 100, 9];
        var problem = new SparseProblem(counts, density: density);
        double[] factors = Numbers.Make(SparseProblem.Features, feature =>
            feature is 1 or 20 ? 0 : 1.0 + (feature % 2)
        );
        MultiTaskModelParameters model = Trainer(MultiTaskModelKind.Lasso, Strength, options =>
            {
                var lasso = (LassoOptions)options;
                (
                    lasso.PenaltyFactors,
                    lasso.EstimateNoiseLevels,
                    lasso.EnforceNonNegativity,
                    lasso.ConvergenceTolerance
                ) = (factors, true, nonNegative, 1e-11);
            })
            .Fit(problem.SparseView(_ml))
            .Model;
        Assert.True(model.Summary.Converged);

        double[][] correlations = Numbers.Make(counts.Length, task =>
        {
            (double[][] columns, double[] targets, _) = problem.Expected(task, center: true, standardize: false);
            double[] residuals =
            [
                .. targets.Select(
                    (target, row) =>
                        target - columns.Zip(model.GetWeights(task), (column, weight) => column[row] * weight).Sum()
                ),
            ];
            return Array.ConvertAll(columns, column =>
                column.Zip(residuals, (value, residual) => value * residual).Sum() / model.NoiseLevels![task]
            );
        });
        Conditions.L1(
            correlations,
            model.GetWeights,
            (_, feature) => Strength * factors[feature],
            nonNegative,
            1e-4 * Strength
        );
    }

    [Theory]
    [InlineData(0.04)]
    [InlineData(0.6)]
    public void MtwOnUnequalTasksMeetsItsConditions(double density)
    {
        const double Strength = 0.03;
        int[] counts = [2000, 8, 45, 230, 5];
        var problem = new SparseProblem(counts, density: density);
        MultiTaskModelParameters model = Trainer(MultiTaskModelKind.MultiTaskWasserstein, Strength, options =>
                (options.EnforceNonNegativity, options.ConvergenceTolerance) = (true, 1e-18)
            )
            .Fit(problem.SparseView(_ml))
            .Model;
        double[][] correlations = Numbers.Make(counts.Length, task =>
        {
            (double[][] columns, double[] targets, _) = problem.Expected(task, center: true, standardize: false);
            double[] residuals =
            [
                .. targets.Select(
                    (target, row) =>
                        target - columns.Zip(model.GetWeights(task), (column, weight) => column[row] * weight).Sum()
                ),
            ];
            return Array.ConvertAll(columns, column =>
                column.Zip(residuals, (value, residual) => value * residual).Sum()
            );
        });
        Conditions.Transport(correlations, model, GroundMetric.Grid(10, 12), (_, _) => Strength, 1e-5 * Strength);
    }

    [Fact]
    public void RowsThatWouldTake32GigabytesDenselyTrain()
    {
        const int Features = 200_000;
        var random = new Random(0);
        SparseProblem.SparseRow[] rows = Numbers.Make(20_000, _ =>
        {
            // Each of 50 bands of features has one value. The first band's is always one of five features.
            int[] indices = Numbers.Make(50, band => (band * 4000) + random.Next(band == 0 ? 5 : 4000));
            return new SparseProblem.SparseRow(
                new(Features, 50, Numbers.Make(50, _ => 1f), indices),
                indices[0] == 3 ? 2 : 0,
                0,
                1
            );
        });
        MultiTaskModelParameters model = _ml
            .Regression.Trainers.Lasso(l1Regularization: 0.01)
            .Fit(Views.Load(_ml, rows, Features))
            .Model;

        // Only feature 3 is used, shrunk by β over its variance.
        double share = rows.Average(row => row.Label / 2.0);
        Close.Absolute(
            Numbers.Make(Features, feature => feature == 3 ? 2 - (0.01 / (share * (1 - share))) : 0),
            model.GetWeights(0),
            1e-7
        );
    }

    private MultiTaskRegressionTrainer Trainer(
        MultiTaskModelKind kind,
        double? strength,
        Action<MultiTaskOptions> adjust
    )
    {
        MultiTaskOptions options = Setup.OptionsFor(kind, strength, GroundMetric.Grid(10, 12));
        (options.TaskColumnName, options.ExampleWeightColumnName, options.ConvergenceTolerance) = (
            "Task",
            "Weight",
            1e-13
        );
        adjust(options);
        return new(_ml, options);
    }
}
