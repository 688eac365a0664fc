using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>Sums the sampler's draws up as a model record, in the user's units.</summary>
internal sealed class SourceModelBuilder(PreparedSources prepared, Posterior posterior)
{
    /// <summary>The share of a source's places that its neighbourhood holds.</summary>
    private const double Credibility = 0.95;

    private readonly SourceProblem _problem = prepared.Problem;

    public ModelRecord Build(string[] taskNames, bool converged)
    {
        PreparedSources.TaskUnits[] units = prepared.Units;
        double[][] weights =
        [
            .. units.Select(
                (own, task) =>
                    posterior.MeanWeights(_problem, task).Zip(own.Weights, (weight, unit) => weight * unit).ToArray()
            ),
        ];
        double[] center =
        [
            .. Enumerable
                .Range(0, _problem.Prior.Features)
                .Select(feature => units.Average(own => own.FeatureMeans[feature])),
        ];

        // The sampler's rows are each divided by the root of their number.
        double[] noise =
        [
            .. units.Select(
                (own, task) =>
                    own.LabelSize
                    * Math.Sqrt(own.Rows)
                    * posterior.Draws.Average(draw => Math.Sqrt(draw.State.NoiseVariances[task]))
            ),
        ];
        double zeroLoss = units.Sum(own => own.LabelSize * own.LabelSize / 2);
        return new()
        {
            Kind = MultiTaskModelKind.SourceLocalization,
            TaskNames = taskNames,
            Weights = weights,
            Biases = [.. units.Zip(weights, (own, fitted) => own.LabelMean - VectorMath.Dot(fitted, own.FeatureMeans))],
            Penalties = new(),
            Fit = new(
                converged,
                -posterior.Draws.Average(draw => draw.LogPosterior),
                double.NaN,
                zeroLoss > 0 ? zeroLoss : 1,
                posterior.Sweeps
            )
            {
                ProbabilityError = posterior.Error,
            },
            Center = FeatureShift.CenterIfNeeded(weights, center, Array.ConvertAll(units, own => own.LabelSize)),
            NoiseLevels = noise,
            SourceProbabilities = Posterior.Probabilities(_problem, posterior.Draws),
            Sources = [.. SourceGroups.Of(_problem.Prior, posterior.Draws).Select(Describe)],
        };
    }

    /// <summary>The distinct values with their counts, the commonest first and ties by value.</summary>
    private static (int Value, int Count)[] Tally(IEnumerable<int> values) =>
        [
            .. values
                .GroupBy(value => value)
                .Select(same => (same.Key, Count: same.Count()))
                .OrderBy(pair => (-pair.Count, pair.Key)),
        ];

    private ModelRecord.SourceRecord Describe(Source[] group) =>
        new(
            (double)group.Length / posterior.Draws.Length,
            Tally(group.Select(source => source.Center))[0].Value,
            [.. _problem.Tasks.Select((_, task) => DescribeIn([.. group.Where(source => source.IsIn(task))], task))]
        );

    private ModelRecord.TaskSourceRecord DescribeIn(Source[] present, int task)
    {
        if (present.Length == 0)
        {
            return new(0, null, 0, [], []);
        }

        List<int> neighborhood = [];
        int held = 0;
        foreach (
            (int place, int count) in Tally(present.Select(source => source.Places[task]))
                .TakeWhile(_ => held < Credibility * present.Length)
        )
        {
            neighborhood.Add(place);
            held += count;
        }

        Source[] there = [.. present.Where(source => source.Places[task] == neighborhood[0])];
        int extent = Tally(there.Select(source => source.Extent))[0].Value;
        return new(
            (double)present.Length / posterior.Draws.Length,
            neighborhood[0],
            there.Average(source =>
                _problem.WeightOnEach(source, task)
                * _problem.Covered(source, task).Sum(feature => prepared.Units[task].Weights[feature])
            ),
            [.. neighborhood],
            [.. _problem.Covered(there.First(source => source.Extent == extent), task)]
        );
    }
}
