using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.Trust;

/// <summary>
/// Finds the <see cref="RowCloud"/>: its centre from all rows, and its axes and limits from a sample.
/// </summary>
internal static class CloudFitter
{
    public const int MostAxes = 10;

    private const int SampleSize = 128;
    private const int Folds = 5;

    /// <summary>The limits come from so many rows: beside the sample's by folds.</summary>
    private const int MeasuredRows = 1000;

    private const int BlockOfFeatures = 2048;

    /// <summary>
    /// Very long rows get fewer axes, and fewer are measured, so that neither passes so many numbers.
    /// </summary>
    private const int MostNumbers = 1 << 20;

    /// <summary>A limit is so many times the distance that one held-out row in a hundred passes.</summary>
    private const double Margin = 1.5;

    /// <param name="keys">The rows' sampling keys, if they have any.</param>
    /// <param name="standardize">Whether each feature is measured in its own deviations.</param>
    /// <param name="mostAxes">The user's limit.</param>
    public static RowCloud Fit(Dataset data, uint[]? keys, bool standardize, int mostAxes)
    {
        RowCloud cloud = WithoutAxes(data.Features, data.FeatureCount, standardize);

        // Tasks take turns, so that a small one is in the sample too.
        var random = new Random(0);
        int[] picked =
        [
            .. data
                .Tasks.SelectMany(task =>
                {
                    int[] rows = [.. task.Rows];
                    random.Shuffle(rows);
                    return rows.Take(MeasuredRows).Select((row, turn) => (Row: row, Turn: turn + random.NextDouble()));
                })
                .OrderBy(pick => pick.Turn)
                .Take(MeasuredRows)
                .Select(pick => pick.Row),
        ];
        int[] sample = [.. picked.Take(SampleSize)];
        FeatureRow[] rows = Array.ConvertAll(sample, row => data.Features[row]);
        double[][] products = Products(rows, cloud);
        int features = data.FeatureCount;
        int count = Math.Min(Math.Min(mostAxes, MostNumbers / features), Math.Min(rows.Length / 4, features / 2));

        // Copies of a row, and rows with one key, are held out together.
        int[] all = [.. Enumerable.Range(0, rows.Length)];
        int[][] units =
        [
            .. all.GroupBy(at => keys?[sample[at]] is > 0 and var key ? -1.0 - key : products[at][at])
                .Select(same => same.ToArray()),
        ];
        (double Within, double Across)[] heldOut =
        [
            .. Enumerable
                .Range(0, units.Length > 2 ? Math.Min(Folds, units.Length) : 0)
                .Select(fold => units.Where((_, unit) => unit % Folds == fold).SelectMany(unit => unit).ToArray())
                .SelectMany(held => Distances(products, [.. all.Except(held)], held, count, features)),
        ];

        var axes = new PrincipalAxes(products, count, features);
        cloud = cloud with
        {
            Axes = [.. axes.Combinations.SelectMany(factors => Combine(rows, factors, cloud))],
            Variances = axes.Variances,
        };
        if (heldOut is [])
        {
            return cloud;
        }

        // Among many features, the sample's own rows lie further along its axes than any others do.
        (float[] dense, double[] scratch) = (new float[features], new double[features]);
        heldOut =
        [
            .. heldOut,
            .. picked
                .Take(Math.Max(SampleSize, MostNumbers / features))
                .Select(row => cloud.DistancesOf(data.Features[row].Slice(0, dense), scratch)),
        ];
        return cloud with
        {
            Limits = [Limit(heldOut.Select(row => row.Within)), Limit(heldOut.Select(row => row.Across))],
        };
    }

    /// <summary>The mean and the spread alone.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static RowCloud WithoutAxes(FeatureRow[] rows, int features, bool standardize)
    {
        // Sums are of distances from the first row, which keeps features far from 0 exact. A sparse row is first
        // counted as all zeros, and then corrected where it has values.
        float[] origin = rows[0].Slice(0, new float[features]).ToArray();
        (double[] sums, double[] squares) = (new double[features], new double[features]);
        int sparse = 0;
        foreach (FeatureRow row in rows)
        {
            if (row.Indices is null)
            {
                for (int feature = 0; feature < features; feature++)
                {
                    double distance = (double)row.Values[feature] - origin[feature];
                    sums[feature] += distance;
                    squares[feature] += distance * distance;
                }

                continue;
            }

            sparse++;
            for (int at = 0; at < row.Indices.Length; at++)
            {
                sums[row.Indices[at]] += row.Values[at];
                squares[row.Indices[at]] += row.Values[at] * (row.Values[at] - (2.0 * origin[row.Indices[at]]));
            }
        }

        (float[] center, float[]? factors) = (new float[features], standardize ? new float[features] : null);
        double total = 0;
        for (int feature = 0; feature < features; feature++)
        {
            double first = origin[feature];
            double shift = (sums[feature] - (sparse * first)) / rows.Length;
            double variance = Math.Max(
                0,
                ((squares[feature] + (sparse * first * first)) / rows.Length) - (shift * shift)
            );
            center[feature] = (float)(first + shift);
            if (factors is not null)
            {
                factors[feature] =
                    (float)(1 / Math.Sqrt(variance)) is var factor && float.IsFinite(factor) ? factor : 0;
            }

            total += variance * Math.Pow(factors?[feature] ?? 1, 2);
        }

        return new(center, factors, total > 0 ? Math.Sqrt(total) : 1);
    }

    /// <summary>The inner products of the centred and scaled rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double[][] Products(FeatureRow[] rows, RowCloud cloud)
    {
        int features = cloud.Center.Length;
        double[][] products = Array.ConvertAll(rows, _ => new double[rows.Length]);
        double[][] block = Array.ConvertAll(rows, _ => new double[Math.Min(BlockOfFeatures, features)]);
        float[] scratch = new float[block[0].Length];
        for (int first = 0; first < features; first += scratch.Length)
        {
            int width = Math.Min(scratch.Length, features - first);
            for (int row = 0; row < rows.Length; row++)
            {
                ReadOnlySpan<float> values = rows[row].Slice(first, scratch.AsSpan(0, width));
                block[row].AsSpan(width).Clear();
                for (int at = 0; at < width; at++)
                {
                    block[row][at] =
                        ((double)values[at] - cloud.Center[first + at]) * (cloud.Factors?[first + at] ?? 1);
                }

                for (int other = 0; other <= row; other++)
                {
                    products[other][row] = products[row][other] += VectorMath.Dot(block[row], block[other]);
                }
            }
        }

        return products;
    }

    /// <summary>A few wild training rows, such as spectra with a spike, must not make others like them usual.</summary>
    private static double Limit(IEnumerable<double> distances)
    {
        double[] sorted = [.. distances.Select(distance => Math.Max(1, distance)).Order()];
        return Margin * Math.Min(sorted[sorted.Length * 99 / 100], 5 * sorted[sorted.Length * 9 / 10]);
    }

    /// <summary>Of some rows from the cloud of the others, which has a centre of its own.</summary>
    private static IEnumerable<(double, double)> Distances(
        double[][] products,
        int[] kept,
        int[] held,
        int count,
        int features
    )
    {
        double[] share = new double[products.Length];
        Array.ForEach(kept, row => share[row] = 1.0 / kept.Length);
        double[] withMean = Array.ConvertAll(products, row => VectorMath.Dot(row, share));
        double ofMean = VectorMath.Dot(withMean, share);
        double[] Centered(int row) =>
            Array.ConvertAll(kept, other => products[row][other] - withMean[row] - withMean[other] + ofMean);

        var axes = new PrincipalAxes(Array.ConvertAll(kept, Centered), count, features);
        return held.Zip(held.Select(Centered), (row, withKept) =>
            RowCloud.Distances(
                [.. axes.Combinations.Select(factors => VectorMath.Dot(factors, withKept))],
                products[row][row] - (2 * withMean[row]) + ofMean,
                axes.Variances
            )
        );
    }

    private static byte[] Combine(FeatureRow[] rows, double[] factors, RowCloud cloud)
    {
        double[] sums = new double[cloud.Center.Length];
        for (int row = 0; row < rows.Length; row++)
        {
            rows[row].AddTo(sums, factors[row]);
        }

        double total = factors.Sum();
        float[] axis =
        [
            .. sums.Select((sum, at) => (float)((sum - (total * cloud.Center[at])) * (cloud.Factors?[at] ?? 1))),
        ];
        return MemoryMarshal.AsBytes(axis.AsSpan()).ToArray();
    }
}
