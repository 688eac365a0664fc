namespace Samples;

/// <summary>
/// The paper's simulated brain activity: each source lies in a region of its own, at the same vertex in all subjects or
/// not. The properties depart from the paper.
/// </summary>
/// <param name="Subjects">How many subjects to draw.</param>
/// <param name="Sources">How many sources each has.</param>
/// <param name="Shared">How many of them are at the same vertex in all subjects.</param>
public sealed record SourceSimulation(int Subjects, int Sources, int Shared)
{
    public double SignalToNoise { get; init; } = 4;

    /// <summary>The noisiest subject's noise level over the cleanest's.</summary>
    public double NoiseRatio { get; init; } = 1;

    /// <summary>A source is spread evenly over the vertices within so many millimetres along the mesh.</summary>
    public double PatchRadius { get; init; }

    /// <summary>
    /// The data are made with each subject's leadfield plus this much of another's, which no model knows.
    /// </summary>
    public double LeadfieldError { get; init; }

    /// <summary>
    /// The share of the noise's variance that is the brain's own activity at every vertex, which correlates the
    /// sensors.
    /// </summary>
    public double BrainNoise { get; init; }

    public Trial Draw(Cohort cohort, int seed)
    {
        var random = new Random(seed);
        double[][] truth = Numbers.Make(Subjects, _ => new double[cohort.Mesh.VertexCount]);
        int[][] regions = random.Shuffled(cohort.Regions);
        for (int source = 0; source < Sources; source++)
        {
            int sign = (2 * random.Next(2)) - 1;
            int[] vertices = random.Shuffled(regions[source]);
            for (int subject = 0; subject < Subjects; subject++)
            {
                int[] patch = PatchAround(cohort, vertices[source < Shared ? 0 : subject % vertices.Length]);
                double amplitude = sign * (20 + (10 * random.NextDouble()));
                Array.ForEach(patch, vertex => truth[subject][vertex] += amplitude / patch.Length);
            }
        }

        float[][][] leadfields = random.Shuffled(cohort.Leadfields);
        float[][][] actual = Numbers.Make(Subjects, subject =>
            LeadfieldError == 0
                ? leadfields[subject]
                : Mixed(leadfields[subject], leadfields[(subject + Subjects) % leadfields.Length])
        );
        return Trial.Observe(actual, truth, SignalToNoise, random, NoiseRatio, BrainNoise) with
        {
            Designs = leadfields[..Subjects],
        };
    }

    private int[] PatchAround(Cohort cohort, int center) =>
        PatchRadius == 0
            ? [center]
            :
            [
                .. Enumerable
                    .Range(0, cohort.Mesh.VertexCount)
                    .Where(vertex => cohort.Millimetres.GetCost(vertex, center) <= PatchRadius),
            ];

    private float[][] Mixed(float[][] own, float[][] other) =>
        [.. own.Zip(other, (first, second) => first.Zip(second, (a, b) => a + ((float)LeadfieldError * b)).ToArray())];
}
