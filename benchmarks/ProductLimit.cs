using static TorchSharp.torch;

namespace Benchmarks;

/// <summary>
/// The time of the products that a fit cannot avoid, at the rate that one thread of this machine shows now.
/// </summary>
internal static class ProductLimit
{
    private const int Folds = 5;

    /// <summary>
    /// The cheaper of two ways. Each candidate's gap takes a product of the design with the folds' residuals, in single
    /// precision. Or half of one Gram matrix, in double precision, stands for all of those.
    /// </summary>
    public static double OfSearch(int rows, int features, int candidates)
    {
        double passes = (candidates + 1) * Seconds(Folds, rows, features, ScalarType.Float32);
        return rows > features ? Math.Min(passes, Seconds(features, rows, features, ScalarType.Float64) / 2) : passes;
    }

    private static double Seconds(int left, int inner, int right, ScalarType type)
    {
        using var scope = NewDisposeScope();
        int threads = get_num_threads();
        set_num_threads(1);
        Tensor first = ones([left, inner], type);
        Tensor second = ones([inner, right], type);
        double seconds = Bench.Time(() => first.mm(second), repeats: 3).Seconds;
        set_num_threads(threads);
        return seconds;
    }
}
