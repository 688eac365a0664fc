namespace Samples;

/// <summary>
/// The paper's simulated brain activity: each source lies in a region of its own, at the same vertex in all subjects or
/// not.
/// </summary>
public static class SourceSimulation
{
    private const double SignalToNoise = 4;

    /// <param name="cohort">The leadfields and regions.</param>
    /// <param name="subjects">How many subjects to draw.</param>
    /// <param name="sources">How many sources each has.</param>
    /// <param name="shared">How many of them are at the same vertex in all subjects.</param>
    /// <param name="seed">Makes the trial repeatable.</param>
    /// <param name="noiseRatio">The noisiest subject's noise level over the cleanest's.</param>
    public static Trial Draw(Cohort cohort, int subjects, int sources, int shared, int seed, double noiseRatio = 1)
    {
        var random = new Random(seed);
        double[][] truth = Numbers.Make(subjects, _ => new double[cohort.Mesh.VertexCount]);
        int[][] regions = random.Shuffled(cohort.Regions);
        for (int source = 0; source < sources; source++)
        {
            int sign = (2 * random.Next(2)) - 1;
            int[] vertices = random.Shuffled(regions[source]);
            for (int subject = 0; subject < subjects; subject++)
            {
                truth[subject][vertices[source < shared ? 0 : subject % vertices.Length]] =
                    sign * (20 + (10 * random.NextDouble()));
            }
        }

        return Trial.Observe(random.Shuffled(cohort.Leadfields)[..subjects], truth, SignalToNoise, random, noiseRatio);
    }
}
