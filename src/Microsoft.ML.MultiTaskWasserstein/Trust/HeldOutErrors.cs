namespace Microsoft.ML.MultiTaskWasserstein.Trust;

/// <summary>
/// How far the model missed held-out rows, for conformal intervals. A miss is the size of a number's residual, or minus
/// the log of the probability of the true class. Property names are part of the saved format.
/// </summary>
/// <param name="Scales">For each task and output, the unit of its misses.</param>
/// <param name="Known">For each target, or once for a classifier, <see cref="Ranks"/> in those units.</param>
internal sealed record HeldOutErrors(double[] Scales, double[][] Known)
{
    /// <summary>With so many, every coverage in steps of half a percent has a rank of its own.</summary>
    private const int MostRanks = 199;

    /// <summary>The same for tasks that were held out whole, in the labels' own units.</summary>
    public double[][]? Unseen { get; init; }

    /// <summary>The misses in rising order or, if they are many, evenly spaced quantiles of them.</summary>
    public static double[] Ranks(IEnumerable<double> misses)
    {
        double[] sorted = [.. misses.Where(double.IsFinite).Order()];
        int count = Math.Min(MostRanks, sorted.Length);
        return
        [
            .. Enumerable
                .Range(1, count)
                .Select(rank => sorted[(int)((((sorted.Length + 1L) * rank) + count) / (count + 1)) - 1]),
        ];
    }

    /// <summary>
    /// A new miss is below the k-th of n with probability k / (n + 1). Beyond the last, the tail is taken to be
    /// exponential.
    /// </summary>
    public static double Quantile(double[]? ranks, double coverage) =>
        ranks is null or [] ? double.PositiveInfinity
        : (int)Math.Ceiling(((ranks.Length + 1) * coverage) - 1e-9) is var rank && rank <= ranks.Length
            ? ranks[Math.Max(1, rank) - 1]
        : ranks[^1] * -Math.Log(1 - coverage) / Math.Log(ranks.Length + 1);

    /// <summary>The highest coverage that needs no assumption about the tail.</summary>
    public double HighestCoverage() => 1 - (1.0 / (Known.Min(ranks => ranks.Length) + 1));

    /// <summary>The geometric mean of an output's scales in the first so many tasks.</summary>
    public double CommonScale(int output, int outputs, int tasks) =>
        Math.Exp(Enumerable.Range(0, tasks).Average(task => Math.Log(Scales[(task * outputs) + output])));

    /// <summary>
    /// The miss that is not passed at a coverage, for each task and output, and then for an unseen task.
    /// </summary>
    /// <param name="coverage">Between 0 and 1.</param>
    /// <param name="outputs">Of each task.</param>
    /// <param name="trainedTasks">How many tasks there were before any was added.</param>
    public double[] Reaches(double coverage, int outputs, int trainedTasks)
    {
        double[] known = Array.ConvertAll(Known, ranks => Quantile(ranks, coverage));

        // Held-out tasks are few, and may by chance be easy. The mean of T tasks is at least uncertain by 1 / T.
        double OfUnseen(int output) =>
            Math.Max(
                Quantile(Unseen?[output % known.Length], coverage),
                known[output % known.Length]
                    * CommonScale(output, outputs, trainedTasks)
                    * Math.Sqrt(1 + (1.0 / trainedTasks))
            );
        return
        [
            .. Scales.Select((scale, response) => scale * known[response % known.Length]),
            .. Enumerable.Range(0, outputs).Select(OfUnseen),
        ];
    }

    public bool IsWellFormed(long responses)
    {
        bool AreRanks(double[][] all) =>
            all.Length == Known.Length
            && all.All(ranks => ranks is not null && ranks.All(miss => miss >= 0 && double.IsFinite(miss)));
        return Scales?.Length == responses
            && Scales.All(scale => scale > 0 && double.IsFinite(scale))
            && Known is [_, ..]
            && AreRanks(Known)
            && AreRanks(Unseen ?? Known);
    }
}
