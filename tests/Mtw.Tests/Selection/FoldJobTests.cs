using Microsoft.ML.MultiTaskWasserstein.Remote;

namespace Mtw.Tests;

public class FoldJobTests
{
    [Theory]
    [MemberData(nameof(Setup.ForSearches), MemberType = typeof(Setup))]
    public void ASearchThroughBytesGivesTheSameModelToTheBit(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        var executor = new ParcelExecutor();
        string Fit(IJobExecutor? own) =>
            setup
                .Fit(
                    Setup.Rows(),
                    options => (options.Executor, options.NumberOfFolds, options.ConvergenceTolerance) = (own, 2, 1e-8),
                    strength: null
                )
                .Model.Record.ToJson();
        Assert.Equal(Fit(null), Fit(executor));

        // A job that goes on from a solution, which the search above need not have reached.
        FoldJob first = executor.FoldJobs.First(job => job.Segment.Candidates is [SparseCandidate, _, _, ..]);
        FoldData data = executor.FoldData;
        using var remote = new RemoteJobs(executor, data, _ => { });
        SegmentResult There(FoldJob job) => remote.Run<FoldJob, JobResult>([job], () => { }, default)[0].Segment!;
        FoldJob resumed = first with { Segment = new([first.Segment.Candidates[^2]], There(first).End) };
        using var mode = new TorchMode();
        using var store = new DesignStore(data.Rows, ComputeContext.On(TorchSharp.torch.CPU, 1));
        var here = new FoldRunner(store, new(data.Rows, data.FoldOfRow, [], false), data.Model);
        Assert.Equal(here.Run(resumed, () => { }, default).Segment!.End!.Weights, There(resumed).End!.Weights);
    }

    [Theory]
    [InlineData("points")]
    [InlineData("graph")]
    [InlineData("matrix")]
    public void GeometriesSparseRowsAndAllOptionsSurviveTheBytes(string geometry)
    {
        const int Count = SparseProblem.Features;
        var problem = new SparseProblem([40, 15]);
        GroundMetric metric = geometry switch
        {
            "points" => GroundMetric.FromPoints(
                Numbers.ToMatrix(Numbers.Make(Count, point => new[] { point / 12, point % 12 * 0.7 }))
            ),
            "graph" => GroundMetric.FromGraph(
                Count,
                Numbers.ToMatrix([
                    .. Enumerable
                        .Range(1, Count - 1)
                        .Where(node => node != 60)
                        .Select(node => new[] { node - 1, node }),
                ])
            ),
            _ => GroundMetric.FromCostMatrix(
                Numbers.ToMatrix(
                    Numbers.Make(Count, from =>
                        Numbers.Make(Count, to =>
                            from / 60 != to / 60
                                ? double.PositiveInfinity
                                : Math.Abs(from - to) * (from < to ? 0.02 : 0.01)
                        )
                    )
                )
            ),
        };
        string Fit(IJobExecutor? executor)
        {
            var ml = Contexts.Create(0);
            return ml
                .Regression.Trainers.MultiTaskWasserstein(
                    new MultiTaskWassersteinOptions
                    {
                        GroundMetric = metric,
                        TaskColumnName = "Task",
                        ExampleWeightColumnName = "Weight",
                        PenaltyFactors = Numbers.Make(Count, feature => 1.0 + (feature % 2)),
                        EstimateNoiseLevels = geometry == "points",
                        Reweight = geometry == "graph",
                        StandardizeFeatures = geometry == "matrix",
                        EnforceNonNegativity = geometry == "matrix",
                        Candidates =
                        [
                            .. ((double[])[0.2, 0.1]).Select(l1 => new MultiTaskPenalties
                            {
                                L1Regularization = l1,
                                TransportRegularization = l1,
                            }),
                        ],
                        NumberOfFolds = 2,
                        Executor = executor,
                    }
                )
                .Fit(problem.SparseView(ml))
                .Model.Record.ToJson();
        }

        Assert.Equal(Fit(null), Fit(new ParcelExecutor()));
    }

    [Fact]
    public void APathEndsOnceItsErrorHasTurned()
    {
        // With noise for labels, every step along the path makes the held-out error worse.
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.Wide);
        Row[] rows =
        [
            .. Setup
                .Rows(count: 30)
                .Zip(Setup.Rows(seed: 1, count: 30), (row, other) => row with { Targets = other.Targets }),
        ];
        IReadOnlyList<MultiTaskPenalties> all = setup.Trainer(strength: null).GetCandidates(setup.View(rows));
        IReadOnlyList<CandidateScore> tried = setup.Fit(rows, strength: null).Model.Candidates;
        Assert.InRange(tried.Count, 2, all.Count / 2);
        Assert.Equal(all.Take(tried.Count), tried.Select(candidate => candidate.Penalties));

        // A user's own list is tried to its end, and here that finds nothing better.
        MultiTaskModelParameters listed = setup.Fit(rows, options => options.Candidates = all, strength: null).Model;
        Assert.Equal(all.Count, listed.Candidates.Count);
        Assert.Equal(listed.Penalties, tried.MinBy(candidate => candidate.MeanSquaredError)!.Penalties);
    }
}
