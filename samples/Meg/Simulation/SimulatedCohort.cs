using System.Numerics;

namespace Samples;

/// <summary>
/// A folded left hemisphere that differs by subject, inside a spherical head with planar gradiometers around it.
/// </summary>
public static class SimulatedCohort
{
    private const float CortexRadius = 65;
    private const float HelmetRadius = 112;
    private const float Baseline = 16.8f;
    private const int RegionCount = 11;

    /// <summary>The mesh has about the given number of vertices. Sensors come in pairs.</summary>
    public static Cohort Create(int vertices, int subjects, int sensors = 204)
    {
        int side = (int)Math.Ceiling(Math.Sqrt(vertices));
        Vector3[] directions = Numbers.Make(side * side, vertex =>
            OnCap((2f * (vertex % side) / (side - 1)) - 1, (2f * (vertex / side) / (side - 1)) - 1)
        );
        int[,] triangles = Triangulate(side);
        var random = new Random(0);
        Func<Vector3, float> commonFolds = Folds(random, depth: 4);
        float[][][] leadfields = Numbers.Make(subjects, _ =>
        {
            Func<Vector3, float> ownFolds = Folds(random, depth: 2);
            return Leadfield(
                Array.ConvertAll(directions, direction =>
                    direction * (CortexRadius + commonFolds(direction) + ownFolds(direction))
                ),
                triangles,
                sensors / 2
            );
        });

        // Regions lie on a spiral over the cap, far enough apart not to touch.
        int regionSize = Math.Max(5, directions.Length / 78);
        int[][] regions = Numbers.Make(RegionCount, region =>
        {
            (float sine, float cosine) = MathF.SinCos(2.4f * region);
            float radius = 0.75f * MathF.Sqrt((region + 0.5f) / RegionCount);
            Vector3 center = OnCap(radius * cosine, radius * sine);
            return Enumerable
                .Range(0, directions.Length)
                .OrderBy(vertex => Vector3.Distance(directions[vertex], center))
                .Take(regionSize)
                .ToArray();
        });

        double[,] Surface(Func<Vector3, float> height) =>
            Numbers.ToMatrix(
                Array.ConvertAll(directions, direction =>
                    Numbers.Make(3, axis => (double)direction[axis] * (CortexRadius + height(direction)))
                )
            );
        return new(new(Surface(commonFolds), triangles), Surface(_ => 0), leadfields, regions);
    }

    /// <summary>Maps the square [−1, 1]² to a disc, and the disc to a cap that faces left and a little up.</summary>
    private static Vector3 OnCap(float u, float v)
    {
        var disc = new Vector2(u * MathF.Sqrt(1 - (v * v / 2)), v * MathF.Sqrt(1 - (u * u / 2)));
        Vector3 direction = new(-1 + (0.75f * disc.LengthSquared()), 1.1f * disc.X, 0.3f + (0.6f * disc.Y));
        return Vector3.Normalize(direction);
    }

    private static int[,] Triangulate(int side) =>
        Numbers.ToMatrix([
            .. from row in Enumerable.Range(0, side - 1)
            from column in Enumerable.Range(0, side - 1)
            let corner = (row * side) + column
            from triangle in new int[][]
            {
                [corner, corner + 1, corner + side],
                [corner + 1, corner + side + 1, corner + side],
            }
            select triangle,
        ]);

    /// <summary>A random height field of waves some 30 mm long, with the given root mean square.</summary>
    private static Func<Vector3, float> Folds(Random random, float depth)
    {
        const int Waves = 12;
        (Vector3 Frequency, float Phase)[] waves = Numbers.Make(Waves, _ =>
            (
                Vector3.Normalize(
                    new((float)random.NextGaussian(), (float)random.NextGaussian(), (float)random.NextGaussian())
                ) * (MathF.Tau * CortexRadius / 30),
                MathF.Tau * random.NextSingle()
            )
        );
        return direction =>
            depth
            * MathF.Sqrt(2f / Waves)
            * waves.Sum(wave => MathF.Sin(Vector3.Dot(wave.Frequency, direction) + wave.Phase));
    }

    /// <summary>
    /// Sources point along the surface's normal. Each site measures the outward field's slope in two directions.
    /// </summary>
    private static float[][] Leadfield(Vector3[] positions, int[,] triangles, int sites)
    {
        var normals = new Vector3[positions.Length];
        for (int triangle = 0; triangle < triangles.GetLength(0); triangle++)
        {
            int[] corners = Numbers.Make(3, corner => triangles[triangle, corner]);
            Vector3 normal = Vector3.Cross(
                positions[corners[1]] - positions[corners[0]],
                positions[corners[2]] - positions[corners[0]]
            );
            Array.ForEach(corners, corner => normals[corner] += normal);
        }

        return Numbers.WithUnitColumns(Numbers.Make(2 * sites, sensor =>
            {
                float height = 1 - (1.35f * ((sensor / 2) + 0.5f) / sites);
                float ring = MathF.Sqrt(1 - (height * height));
                (float sine, float cosine) = MathF.SinCos(2.39996f * (sensor / 2));
                Vector3 outward = new(ring * cosine, ring * sine, height);
                Vector3 east = new(-sine, cosine, 0);
                Vector3 site = HelmetRadius * outward;
                Vector3 half = Baseline / 2 * (sensor % 2 == 0 ? east : Vector3.Cross(outward, east));
                return Numbers.Make(positions.Length, vertex =>
                    Vector3.Dot(
                        outward,
                        Field(site + half, positions[vertex], normals[vertex])
                            - Field(site - half, positions[vertex], normals[vertex])
                    )
                );
            }));
    }

    /// <summary>
    /// Sarvas's formula for the magnetic field of a current dipole in a conducting sphere, without its constant.
    /// </summary>
    private static Vector3 Field(Vector3 at, Vector3 source, Vector3 moment)
    {
        Vector3 offset = at - source;
        Vector3 turned = Vector3.Cross(moment, source);
        float a = offset.Length();
        float r = at.Length();
        float along = Vector3.Dot(offset, at) / a;
        float f = a * ((r * a) + (r * r) - Vector3.Dot(source, at));
        Vector3 gradient = (((a * a / r) + along + (2 * a) + (2 * r)) * at) - ((a + (2 * r) + along) * source);
        return ((f * turned) - (Vector3.Dot(turned, at) * gradient)) / (f * f);
    }
}
