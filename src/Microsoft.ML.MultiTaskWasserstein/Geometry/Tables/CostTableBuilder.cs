using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry.Recipes;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry.Tables;

/// <summary>A full cost matrix while it is being built: one row for each destination.</summary>
internal sealed class CostTableBuilder
{
    /// <summary>Non-negative doubles sort as their bits do, so the leading 20 bits make ordered buckets.</summary>
    private const int BucketShift = 44;

    private readonly double[] _costs;

    /// <summary>Fills the rows, in parallel.</summary>
    public CostTableBuilder(int length, RowWriter write, CancellationToken cancellation = default)
    {
        CheckSize(length, "Use fewer features.");
        (Length, _costs) = (length, CostAxis.AllocateMatrix(length));
        Parallel.For(0, length, new() { CancellationToken = cancellation }, destination =>
            write(destination, To(destination))
        );
    }

    /// <summary>Writes the costs from every origin to one destination.</summary>
    public delegate void RowWriter(int destination, Span<double> costs);

    private int Length { get; }

    /// <summary>The table and the least cost of each of its tiles.</summary>
    public static double BytesOf(double length) => 9 * length * length;

    public static void CheckSize(int length, string remedy)
    {
        double bytes = 8.0 * length * length;
        string what = Invariant($"A dense cost matrix for {length} features");
        if (length > Limits.DenseFeatures)
        {
            throw new ArgumentException(
                Invariant($"{what} would need {Limits.Size(bytes)}, ")
                    + Invariant($"and the limit is {Limits.DenseFeatures} features. {remedy}")
            );
        }

        Limits.CheckBytes(bytes, what, remedy);
    }

    /// <summary>Hands the matrix over without copying it.</summary>
    public CostAxis ToAxis(bool symmetric) => CostAxis.FromMatrix(_costs, Length, symmetric);

    /// <summary>Raises the costs to a power, and normalises them.</summary>
    public ICosts Finish(double power, CostNormalization normalization, bool symmetric, CostRecipe? recipe)
    {
        if (power != 1)
        {
            Transform(cost => Math.Pow(cost, power));
        }

        CostStatistics statistics = Describe();
        double divisor = statistics.Divisor(normalization);
        if (divisor != 1)
        {
            Transform(cost => cost / divisor);
        }

        return new SeparableCosts([ToAxis(symmetric)], statistics.DividedBy(divisor), recipe);
    }

    private static int Bucket(double cost) => (int)(BitConverter.DoubleToInt64Bits(Math.Abs(cost)) >> BucketShift);

    private Span<double> To(int destination) => _costs.AsSpan(destination * Length, Length);

    private void Transform(Func<double, double> change) => Parallel.For(0, Length, destination =>
        {
            foreach (ref double cost in To(destination))
            {
                cost = change(cost);
            }
        });

    private CostStatistics Describe()
    {
        int[] buckets = new int[1 << (63 - BucketShift)];
        var nearest = new List<double>();
        long zeros = 0;
        for (int destination = 0; destination < Length; destination++)
        {
            double least = double.PositiveInfinity;
            foreach (double cost in To(destination))
            {
                buckets[Bucket(cost)]++;
                zeros += cost == 0 ? 1 : 0;
                least = cost > 0 && cost < least ? cost : least;
            }

            if (double.IsFinite(least))
            {
                nearest.Add(least);
            }
        }

        // Sorting one bucket finds a rank without a second copy of the matrix.
        double AtRank(long rank)
        {
            int bucket = 0;
            while (rank >= buckets[bucket])
            {
                rank -= buckets[bucket++];
            }

            var members = new List<double>(buckets[bucket]);
            foreach (double cost in _costs.AsSpan(0, Length * Length))
            {
                if (Bucket(cost) == bucket)
                {
                    members.Add(cost);
                }
            }

            members.Sort();
            return members[(int)rank];
        }

        nearest.Sort();
        long finite = ((long)Length * Length) - buckets[Bucket(double.PositiveInfinity)];
        return CostStatistics.FromRanks(finite, zeros, AtRank, nearest.Count > 0 ? nearest[nearest.Count / 2] : 1);
    }
}
