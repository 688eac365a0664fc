namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>What the sampler found, in its own units.</summary>
/// <param name="Draws">Of the chains that did not lag.</param>
/// <param name="ChainsAgree">Whether all did, within the tolerance.</param>
/// <param name="Error">The largest standard error of a feature's probability.</param>
/// <param name="Sweeps">Of each chain.</param>
/// <param name="IsFull">Whether the sources often filled all the slots that were allowed.</param>
internal sealed record Posterior(Draw[] Draws, bool ChainsAgree, double Error, int Sweeps, bool IsFull)
{
    /// <summary>For each task and feature, the share of some draws in which a source covers it.</summary>
    public static double[][] Probabilities(SourceProblem problem, IReadOnlyList<Draw> draws) =>
        [
            .. problem.Tasks.Select(
                (task, index) =>
                {
                    double[] counts = new double[problem.Prior.Features];
                    foreach (
                        int feature in draws.SelectMany(draw =>
                            draw.State.Sources.SelectMany(source => problem.Covered(source, index)).Distinct()
                        )
                    )
                    {
                        counts[feature]++;
                    }

                    return Array.ConvertAll(counts, count => count / draws.Count);
                }
            ),
        ];

    /// <summary>One task's posterior mean of the weight on each unit column.</summary>
    public double[] MeanWeights(SourceProblem problem, int task)
    {
        double[] weights = new double[problem.Prior.Features];
        foreach (Source source in Draws.SelectMany(draw => draw.State.Sources))
        {
            foreach (int feature in problem.Covered(source, task))
            {
                weights[feature] += problem.WeightOnEach(source, task) / Draws.Length;
            }
        }

        return weights;
    }
}
