namespace Mtw.Tests;

/// <summary>Different routes to the same optimum.</summary>
public class EquivalenceTests
{
    public static TheoryData<int> Seeds => RandomProblem.Seeds;

    public static TheoryData<MultiTaskModelKind> Kinds => Setup.Kinds;

    public static TheoryData<MultiTaskModelKind, Shape> All => Setup.All;

    [Theory]
    [MemberData(nameof(Seeds))]
    public void WithoutTransportMtwIsTheLasso(int seed)
    {
        var problem = new RandomProblem(seed);
        double l1 = 0.1 * problem.LargestL1;
        MultiTaskModelParameters lasso = problem.Fit(new LassoOptions { L1Regularization = l1 });
        Close.Models(
            lasso,
            problem.Fit(
                new MultiTaskWassersteinOptions
                {
                    GroundMetric = problem.Metric,
                    L1Regularization = l1,
                    TransportRegularization = 0,
                }
            ),
            1e-12
        );

        // The limit goes through the Newton solver, which shares no code with the Lasso's.
        MultiTaskModelParameters nearly = problem.Fit(
            new MultiTaskWassersteinOptions
            {
                GroundMetric = problem.Metric,
                L1Regularization = l1,
                TransportRegularization = 1e-5 * l1,
                EntropyRegularization = 0.1,
                MarginalRegularization = 1,
            },
            tolerance: 1e-12
        );
        Close.Models(lasso, nearly, 1e-3);
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void DirtyModelEndsInTheGroupLassoAndTheLasso(int seed)
    {
        var problem = new RandomProblem(seed);
        double strength = 0.1 * problem.LargestL1;
        double root = Math.Sqrt(problem.Tasks);
        MultiTaskModelParameters group = problem.Fit(new GroupLassoOptions { GroupRegularization = strength });
        MultiTaskModelParameters lasso = problem.Fit(new LassoOptions { L1Regularization = strength });

        // Just inside the triangle both parts are really fitted.
        foreach (double inside in (double[])[1, 1 + 1e-7])
        {
            Close.Models(
                group,
                problem.Fit(
                    new DirtyModelOptions { GroupRegularization = strength, L1Regularization = strength / inside },
                    1e-10
                ),
                1e-4
            );
            Close.Models(
                lasso,
                problem.Fit(
                    new DirtyModelOptions
                    {
                        GroupRegularization = root * strength / inside,
                        L1Regularization = strength,
                    },
                    1e-10
                ),
                1e-4
            );
        }
    }

    [Theory]
    [MemberData(nameof(All))]
    public void ReorderingRowsAndTasksChangesNothing(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        string Mirror(string name) => Setup.Names[2 - Array.IndexOf(Setup.Names, name)];
        MultiTaskModelParameters original = setup.Fit(Setup.Rows()).Model;
        MultiTaskModelParameters reordered = setup
            .Fit(
                new Random(5)
                    .Shuffled(Setup.Rows())
                    .Select(row =>
                        row with
                        {
                            Task = Mirror(row.Task),
                            Class = Mirror(row.Class),
                            Targets = [row.Targets[2], row.Targets[1], row.Targets[0]],
                        }
                    )
            )
            .Model;
        Close.Relative(
            original.AllWeights(),
            Enumerable.Range(0, shape.Responses()).Reverse().SelectMany(reordered.ByResponse(reordered.GetWeights)),
            1e-6
        );
    }

    [Theory]
    [MemberData(nameof(All))]
    public void AWarmPathGivesTheColdFits(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        MultiTaskModelParameters[] cold = Array.ConvertAll([0.1, 0.01, 0.05], strength =>
            setup.Fit(Setup.Rows(), strength: strength).Model
        );
        IReadOnlyList<MultiTaskTransformer> warm = setup
            .Trainer(strength: null)
            .FitPath(setup.View(Setup.Rows()), cold.Select(model => model.Penalties));
        Assert.All(cold.Zip(warm), pair => Close.Models(pair.First, pair.Second.Model));
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void TheTensorPathGivesTheCpuLoopsAnswer(MultiTaskModelKind kind)
    {
        var setup = new Setup(kind, Shape.ByTask);
        Close.Models(
            setup.Fit(Setup.Rows()).Model,
            setup.Fit(Setup.Rows(), options => options.ForceTensorOperations = true).Model,
            1e-7
        );
    }

    [Theory]
    [MemberData(nameof(All))]
    public void ATallDesignIsCompressedWithoutLoss(MultiTaskModelKind kind, Shape shape)
    {
        // Twenty rows are stored as they are, and the same rows 450 times over are compressed, in several runs.
        var setup = new Setup(kind, shape);
        Row[] rows = Setup.Rows(count: 20);
        MultiTaskModelParameters few = setup.Fit(rows).Model;
        MultiTaskModelParameters many = setup
            .Fit(Enumerable.Repeat(rows, 450).SelectMany(copy => copy), options =>
                options.CalibrateProbabilities = false
            )
            .Model;
        Close.Models(few, many);
        Close.Relative([few.Summary.Objective], [many.Summary.Objective], 1e-9);
    }

    [Fact]
    public void ThreadsDoNotChangeALargeFit()
    {
        var ml = Contexts.Create(0);
        Cohort cohort = SimulatedCohort.Create(vertices: 1300, subjects: 6);
        IDataView data = new SourceSimulation(6, 4, 2).Draw(cohort, seed: 0).ToView(ml);
        Contender mtw = Contender.All(cohort.Mesh.ToMetric())[0];
        MultiTaskModelParameters Fit(int threads) =>
            mtw.ForRecovery(ml, options => options.NumberOfThreads = threads)
                .FitPath(data, [new() { L1Regularization = 1, TransportRegularization = 4 }])[0]
                .Model;
        MultiTaskModelParameters alone = Fit(1);
        Assert.True(alone.Summary.Converged);
        Assert.Equal(alone.AllWeights(), Fit(3).AllWeights());
    }
}
