namespace Mtw.Tests;

/// <summary>Source localisation takes the data and the options that the other trainers take.</summary>
public class SourceInputTests
{
    private static readonly double[] Truth = Numbers.Make(3 * Setup.FeatureCount, index =>
        Math.DivRem(index, Setup.FeatureCount) switch
        {
            (_, 1) => 1.0,
            (int task, int feature) when feature == 5 + task => 2,
            _ => 0,
        }
    );

    private readonly Setup _long = new(MultiTaskModelKind.SourceLocalization, Shape.ByTask);

    [Theory]
    [InlineData(Shape.ByTask, 90)]
    [InlineData(Shape.Wide, 45)]
    [InlineData(Shape.Wide, 3000)]
    public void LongWideAndTallDataGiveTheWeightsAndInterceptsAndAModelThatSaves(Shape shape, int count)
    {
        var setup = new Setup(MultiTaskModelKind.SourceLocalization, shape);
        IDataView data = setup.View(Setup.Rows(count: count));
        MultiTaskRegressionTrainer trainer = setup.SourceTrainer();
        MultiTaskTransformer fitted = trainer.Fit(data);
        Assert.True(fitted.Model.Summary.Converged);
        Close.Absolute(Truth, fitted.Model.AllWeights(), 0.2);
        Close.Absolute([1, 1, 1], fitted.Model.Biases, 0.2);
        double DrawnNoise(int task) =>
            Numbers.RootMeanSquare(
                Setup
                    .Rows(count: count)
                    .Where(row => shape == Shape.Wide || row.Task == Setup.Names[task])
                    .Select(row => row.Targets[task] - 1.0 - row.Features[1] - (2 * row.Features[5 + task]))
            );
        Close.Relative(Numbers.Make(3, DrawnNoise), fitted.Model.NoiseLevels!, 0.1);
        Assert.Equal(ModelDescription.Of(fitted, data), ModelDescription.Of(setup.Reload(fitted), data));
        Assert.Empty(setup.Warnings);

        Row first = Setup.Rows()[0];
        Close.Absolute(
            [fitted.Model.Biases[0] + Numbers.Multiply([first.Features], [.. fitted.Model.GetWeights(0)])[0]],
            [setup.Scores(fitted, [first])[0]],
            1e-5
        );
    }

    [Fact]
    public void BothOverloadsMakeTheSameTrainer()
    {
        IDataView data = _long.View(Setup.Rows());
        MultiTaskTrainer trainer = Contexts
            .Create(seed: 1)
            .Regression.Trainers.SourceLocalization(
                GroundMetric.Grid(3, 4),
                taskColumnName: nameof(Row.Task),
                exampleWeightColumnName: nameof(Row.Weight)
            );
        Assert.Equal(
            ModelDescription.Of(_long.SourceTrainer().Fit(data), data),
            ModelDescription.Of(trainer.Fit(data), data)
        );
    }

    [Fact]
    public void ARowCountsByItsWeight()
    {
        Row[] rows = Setup.Rows(count: 90);
        Row[] Spoiled(float weight) =>
            [.. rows, .. Setup.Rows(1, 9).Select(row => row with { Label = 100, Weight = weight })];
        Close.Absolute(Truth, Fit(Spoiled(0)).AllWeights(), 0.2);
        Close.Absolute(Truth, Fit(Spoiled(1e-6f)).AllWeights(), 0.2);
        Assert.All(Fit(Spoiled(1)).NoiseLevels!, level => Assert.True(level > 10));
    }

    [Fact]
    public void CopiesOfRowsAreNoNewEvidence()
    {
        Row[] rows = Setup.Rows(count: 24);
        Close.Absolute(
            Fit(rows).AllProbabilities(),
            Fit([.. rows, .. rows, .. rows, .. rows]).AllProbabilities(),
            0.25
        );
    }

    [Fact]
    public void NonNegativityLeavesOutTheNegativeSource()
    {
        MultiTaskModelParameters model = SourceSetup.Fit(SourceSetup.Clear(rows: 60), adjust: options =>
            options.EnforceNonNegativity = true
        );
        Assert.True(model.AllWeights().Min() >= 0);
        Assert.InRange(model.GetSourceProbabilities(0)[10], 0.9, 1);
        Assert.InRange(model.GetSourceProbabilities(0)[40], 0, 0.1);
    }

    [Theory]
    [InlineData("grid")]
    [InlineData("points")]
    [InlineData("two graphs")]
    [InlineData("mesh")]
    [InlineData("lopsided matrix")]
    public void EveryGeometryServes(string geometry)
    {
        const int Count = SourceSetup.Features;
        static T[,] Table<T>(int rows, int columns, Func<int, int, T> entry)
        {
            var table = new T[rows, columns];
            for (int index = 0; index < table.Length; index++)
            {
                table[index / columns, index % columns] = entry(index / columns, index % columns);
            }

            return table;
        }

        double[,] strip = Table(Count, 3, (point, axis) => axis == 0 ? point
            : axis == 1 ? point % 2
            : 0.0);
        GroundMetric metric = geometry switch
        {
            "grid" => GroundMetric.Grid(3, 4, 5),
            "points" => GroundMetric.FromPoints(strip),
            "two graphs" => GroundMetric.FromGraph(
                Count,
                Table(Count - 2, 2, (edge, end) => edge + end + (edge < 29 ? 0 : 1))
            ),
            "mesh" => GroundMetric.FromMesh(strip, Table(Count - 2, 3, (triangle, corner) => triangle + corner)),
            _ => GroundMetric.FromCostMatrix(
                Table(Count, Count, (from, to) => from < to ? to - from : 2.5 * (from - to))
            ),
        };
        Trial trial = SourceSetup.Clear();
        SourceSetup.AssertFinds(trial, SourceSetup.Fit(trial, metric));
    }

    [Fact]
    public void SparseVectorsGiveTheDenseModel()
    {
        Row[] rows =
        [
            .. Setup
                .Rows(count: 90)
                .Select(row =>
                    row with
                    {
                        Features = Array.ConvertAll(row.Features, value => Math.Abs(value) < 1 ? 0 : value),
                    }
                ),
        ];
        IDataView sparse = Views.Load(_long.Context, Array.ConvertAll(rows, SparseRow.Of), Setup.FeatureCount);
        MultiTaskModelParameters actual = new Setup(_long.Kind, Shape.ByTask).SourceTrainer().Fit(sparse).Model;
        Close.Models(Fit(rows), actual, 1e-9);
    }

    [Fact]
    public void AConstantColumnAndATaskWithoutSignalGetNoSource()
    {
        Row[] rows =
        [
            .. Setup
                .Rows(count: 90)
                .Select(row =>
                    row with
                    {
                        Features = [7, .. row.Features[1..]],
                        Label = row.Task == Setup.Names[2] ? 4 : row.Label,
                    }
                ),
        ];
        MultiTaskModelParameters model = Fit(rows);
        Close.Absolute(Truth[..24].Concat(new double[12]), model.AllWeights(), 0.2);
        Assert.Equal((0, 0, 4), (model.GetWeights(0)[0], model.GetSourceProbabilities(2).Max(), model.Biases[2]));
    }

    [Fact]
    public void ProgressCountsSweepsUpToTheLast()
    {
        List<TrainingProgress> reports = [];
        MultiTaskModelParameters model = Fit(Setup.Rows(count: 15), options =>
            (options.Progress, options.ConvergenceTolerance) = (new Listener(reports.Add), 0.01)
        );
        Assert.True(reports.Count > 2);
        Assert.Equal(reports.OrderBy(report => report.CompletedFits), reports);
        Assert.Equal(
            (model.Summary.Iterations, model.Summary.Iterations),
            (reports[^1].CompletedFits, reports[^1].TotalFits)
        );
    }

    [Fact]
    public void AnOptionWithoutMeaningIsRefusedByName()
    {
        void Refuses(string phrase, Action<SourceLocalizationOptions> adjust) =>
            Close.Fails<ArgumentException>(() => Fit(Setup.Rows(), adjust), phrase);
        Refuses("Candidates", options => options.Candidates = [new()]);
        Refuses("Loss", options => options.Loss = MultiTaskLoss.Logistic);
        Refuses("FitBackground", options => options.FitBackground = true);
        Refuses("BackgroundMetric", options => options.BackgroundMetric = options.GroundMetric);
        Refuses("SamplingKeyColumnName", options => options.SamplingKeyColumnName = nameof(Row.Class));
        Refuses("NumberOfFolds", options => options.NumberOfFolds = 3);
        Refuses("CalibrateProbabilities", options => options.CalibrateProbabilities = false);
        Refuses("not a duality gap", options => options.ConvergenceTolerance = 1e-6);
        Refuses("NumberOfChains", options => options.NumberOfChains = 1);
        Refuses("MaximumNumberOfSources", options => options.MaximumNumberOfSources = 0);
        Refuses("GroundMetric", options => options.GroundMetric = null);
        Refuses("60", options => options.GroundMetric = SourceSetup.Line);
        Close.Fails<ArgumentException>(
            () =>
                new MultiTaskClassificationTrainer(
                    _long.Context,
                    new SourceLocalizationOptions { GroundMetric = SourceSetup.Line }
                ),
            "numeric labels"
        );
    }

    [Fact]
    public void PenaltiesAndProbabilitiesEachBelongToTheirOwnModels()
    {
        IDataView data = _long.View(Setup.Rows());
        Close.Fails<InvalidOperationException>(() => _long.SourceTrainer().GetCandidates(data), "no penalties");
        Close.Fails<InvalidOperationException>(() => _long.SourceTrainer().GetLargestPenalties(data), "no penalties");
        Close.Fails<InvalidOperationException>(() => _long.SourceTrainer().FitPath(data, [new()]), "no penalties");

        MultiTaskModelParameters lasso = new Setup(MultiTaskModelKind.Lasso, Shape.ByTask).Fit(Setup.Rows()).Model;
        Assert.Empty(lasso.Sources);
        Close.Fails<InvalidOperationException>(() => lasso.GetSourceProbabilities(0), "SourceLocalization");
    }

    private static MultiTaskModelParameters Fit(Row[] rows, Action<SourceLocalizationOptions>? adjust = null)
    {
        var setup = new Setup(MultiTaskModelKind.SourceLocalization, Shape.ByTask);
        return setup.SourceTrainer(adjust).Fit(setup.View(rows)).Model;
    }

    public sealed record SparseRow(VBuffer<float> Features, float Label, string Task, float Weight)
    {
        public static SparseRow Of(Row row)
        {
            int[] stored = [.. Enumerable.Range(0, row.Features.Length).Where(feature => row.Features[feature] != 0)];
            return new(
                new(
                    row.Features.Length,
                    stored.Length,
                    Array.ConvertAll(stored, feature => row.Features[feature]),
                    stored
                ),
                row.Label,
                row.Task,
                row.Weight
            );
        }
    }
}
