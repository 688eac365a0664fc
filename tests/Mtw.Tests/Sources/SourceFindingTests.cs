namespace Mtw.Tests;

/// <summary>What source localisation finds, and whether it can be trusted.</summary>
public class SourceFindingTests
{
    [Fact]
    public void TheListNamesEachSourceWithItsPlaceAndAmplitudeInEachTask()
    {
        Trial trial = SourceSetup.Clear();
        MultiTaskModelParameters model = SourceSetup.Fit(trial);
        SourceSetup.AssertFinds(trial, model);
        Close.Relative(trial.NoiseLevels, model.NoiseLevels!, 0.35);

        GroupSource[] sure =
        [
            .. model.Sources.Where(source => source.Probability > 0.5).OrderBy(source => source.Center),
        ];
        Assert.Equal(2, sure.Length);
        Assert.Equal([10, 10, 10], sure[0].Tasks.Select(task => task.Feature));
        Assert.All(sure[0].Tasks, task => Assert.Equal([10, 10], task.CredibleNeighborhood.Concat(task.Patch)));
        Close.Absolute([3, 3, 3], sure[0].Tasks.Select(task => task.Amplitude), 0.3);

        Assert.InRange(sure[1].Center, 39, 42);
        Assert.Equal([40, 41], sure[1].Tasks.Take(2).Select(task => task.Feature));
        Close.Absolute([-2, -2], sure[1].Tasks.Take(2).Select(task => task.Amplitude), 0.3);
        Assert.Equal([true, true, false], sure[1].Tasks.Select(task => task.Probability > 0.95));
        Assert.Equal(model.Sources.OrderByDescending(source => source.Probability), model.Sources!);
    }

    [Fact]
    public void TwoFeaturesThatCannotBeToldApartShareTheProbability()
    {
        Trial trial = SourceSetup.Clear();
        foreach (float[] row in trial.Designs.SelectMany(design => design))
        {
            row[11] = row[10];
        }

        MultiTaskModelParameters model = SourceSetup.Fit(trial, adjust: options =>
            (options.AllowExtendedSources, options.ConvergenceTolerance, options.MaximumNumberOfIterations) = (
                false,
                0.03,
                5000
            )
        );
        Close.Absolute([0.5, 0.5], model.GetSourceProbabilities(0).Skip(10).Take(2), 0.15);
        Assert.Equal([10, 11], model.Sources.First(source => source.Center < 20).Tasks[0].CredibleNeighborhood.Order());
    }

    [Fact]
    public void AnExtendedSourceIsOnePatch()
    {
        (int, double)[] patch = Numbers.Make(5, index => (28 + index, 1.0));
        Trial drawn = SourceSetup.Draw([patch, patch, patch], rows: 30, signalToNoise: 8);

        // A patch is even on columns of one size.
        float[][][] signs = Array.ConvertAll(drawn.Designs, design =>
            Array.ConvertAll(design, row => Array.ConvertAll(row, value => MathF.CopySign(1, value)))
        );
        Trial trial = Trial.Observe(signs, drawn.Truth, 16, new Random(1));
        MultiTaskModelParameters model = SourceSetup.Fit(trial);
        Close.Absolute(trial.Truth.SelectMany(own => own), model.AllWeights(), 0.05);
        Assert.All(Assert.Single(model.Sources, source => source.Probability > 0.5).Tasks, task =>
        {
            Assert.Equal([28, 29, 30, 31, 32], task.Patch.Order());
            Assert.InRange(task.Amplitude, 4.5, 5.5);
        });

        MultiTaskModelParameters points = SourceSetup.Fit(trial, adjust: options =>
            options.AllowExtendedSources = false
        );
        Assert.Equal(5, points.Sources.Count(source => source.Probability > 0.5));
    }

    [Theory]
    [InlineData(1, 15)]
    [InlineData(3, 15)]
    [InlineData(3, 100)]
    [InlineData(8, 30)]
    public void PureNoiseGivesNoConfidentSource(int tasks, int rows)
    {
        for (int seed = 0; seed < 5; seed++)
        {
            var random = new Random(100 + seed);
            Trial trial = SourceSetup.Draw(Numbers.Make<(int, double)[]>(tasks, _ => []), rows, 1, seed) with
            {
                Labels = Numbers.Make(tasks, _ => Numbers.Make(rows, _ => (float)random.NextGaussian())),
            };
            MultiTaskModelParameters model = SourceSetup.Fit(trial, seed: seed);
            Assert.InRange(model.AllProbabilities().Max(), 0, 0.9);
            Assert.All(model.Sources, source => Assert.InRange(source.Probability, 0, 0.9));
        }
    }

    [Fact]
    public void ASeedGivesTheSameModelOnAnyNumberOfThreads()
    {
        Trial trial = SourceSetup.Clear(signalToNoise: 1);
        double[] Fit(int threads, int seed)
        {
            MultiTaskModelParameters model = SourceSetup.Fit(
                trial,
                adjust: options => options.NumberOfThreads = threads,
                seed: seed
            );
            return [.. model.AllProbabilities(), .. model.AllWeights()];
        }

        Assert.All([2, 3, 8], threads => Assert.Equal(Fit(1, 0), Fit(threads, 0)));
        Assert.NotEqual(Fit(1, 0), Fit(1, 1));
    }

    [Fact]
    public void TheTensorPathTakesTheSameDraws()
    {
        Trial trial = SourceSetup.Clear(signalToNoise: 2);
        MultiTaskModelParameters loops = SourceSetup.Fit(trial);
        MultiTaskModelParameters tensors = SourceSetup.Fit(trial, adjust: options =>
            options.ForceTensorOperations = true
        );
        Close.Absolute(loops.AllProbabilities(), tensors.AllProbabilities(), 1e-9);
        Close.Relative(loops.AllWeights(), tensors.AllWeights(), 1e-9);
    }

    [Fact]
    public void UnitsAndColumnSizesDoNotMatter()
    {
        // Powers of two rescale single-precision numbers exactly.
        static float ColumnUnit(int task, int feature) => MathF.ScaleB(1, (10 * task) + (feature % 7 * 4) - 30);
        static float LabelUnit(int task) => MathF.ScaleB(1, (25 * task) - 40);
        Trial trial = SourceSetup.Clear(signalToNoise: 2);
        Trial rescaled = trial with
        {
            Designs = Numbers.Make(3, task =>
                Array.ConvertAll(trial.Designs[task], row =>
                    Numbers.Make(row.Length, feature => row[feature] * ColumnUnit(task, feature))
                )
            ),
            Labels = Numbers.Make(3, task => Array.ConvertAll(trial.Labels[task], label => label * LabelUnit(task))),
        };
        (MultiTaskModelParameters expected, MultiTaskModelParameters actual) = (
            SourceSetup.Fit(trial),
            SourceSetup.Fit(rescaled)
        );
        Close.Absolute(expected.AllProbabilities(), actual.AllProbabilities(), 1e-9);
        Close.Relative(
            expected.AllWeights(),
            Enumerable
                .Range(0, 3)
                .SelectMany(task =>
                    actual
                        .GetWeights(task)
                        .Select((weight, feature) => weight * ColumnUnit(task, feature) / LabelUnit(task))
                ),
            1e-9
        );
        Close.Relative(
            expected.NoiseLevels!,
            actual.NoiseLevels!.Select((level, task) => level / LabelUnit(task)),
            1e-9
        );
    }

    [Fact]
    public void SlotsGrowUpToTheLimitAndAFullModelIsReported()
    {
        (int, double)[] many = Numbers.Make(15, index => (4 * index, index % 2 == 0 ? 1.0 : -1));
        Trial trial = SourceSetup.Draw([many, many], rows: 100, signalToNoise: 10);
        SourceSetup.AssertFinds(trial, SourceSetup.Fit(trial));

        List<string> warnings = [];
        MultiTaskModelParameters full = SourceSetup.Fit(
            trial,
            adjust: options => options.MaximumNumberOfSources = 6,
            warnings: warnings
        );
        Assert.False(full.Summary.Converged);
        Assert.Contains("needed all 6 sources", Assert.Single(warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void ChainsRunUntilTheyAgreeOrSayThatTheyDoNot()
    {
        Trial trial = SourceSetup.Clear(signalToNoise: 0.7);
        List<string> warnings = [];
        TrainingSummary Fit(double tolerance, int sweeps) =>
            SourceSetup
                .Fit(
                    trial,
                    adjust: options =>
                        (options.ConvergenceTolerance, options.MaximumNumberOfIterations) = (tolerance, sweeps),
                    warnings: warnings
                )
                .Summary;

        (TrainingSummary rough, TrainingSummary fine) = (Fit(0.2, 5000), Fit(0.04, 5000));
        Assert.True(rough.Converged && fine.Converged && fine.Iterations > rough.Iterations);
        Assert.InRange(fine.ProbabilityError!.Value, 1e-4, 0.04);
        Assert.Empty(warnings);

        Assert.False(Fit(0.002, 50).Converged);
        Assert.Contains("after 50 sweeps its chains do not agree", Assert.Single(warnings), StringComparison.Ordinal);
    }

    [SkippableFact]
    public void OnRealLeadfieldsItRanksTheTrueSourcesFirst()
    {
        Cohort cohort = Cohort.Read(Repository.Data("meg"));
        GroundMetric metric = cohort.Mesh.ToMetric();
        Trial trial = new SourceSimulation(Subjects: 3, Sources: 5, Shared: 2).Draw(cohort, seed: 1000);
        Assert.InRange(trial.Auc(SourceFinding.Fit(trial, metric, seed: 0)), 0.9, 1);
    }
}
