namespace Samples;

/// <summary>A mean over trials, with the half-width of its 95% confidence interval (NaN for too few trials).</summary>
public readonly record struct Estimate(double Mean, double Margin)
{
    /// <summary>An interval from fewer trials says nothing.</summary>
    private const int FewestTrials = 5;

    /// <summary>What the figures of a table are.</summary>
    public static string Caption(int trials) =>
        trials < FewestTrials
            ? $"mean of {trials} trials, too few for an interval"
            : $"mean and 95% interval over {trials} trials";

    public static Estimate Of(IEnumerable<double> trials)
    {
        double[] values = [.. trials];
        double mean = values.Average();
        double variance = values.Sum(value => (value - mean) * (value - mean)) / (values.Length - 1);
        return new(
            mean,
            values.Length < FewestTrials
                ? double.NaN
                : StudentQuantile(values.Length - 1) * Math.Sqrt(variance / values.Length)
        );
    }

    public string Format(int decimals) =>
        Mean.ToString($"F{decimals}", null)
        + (double.IsNaN(Margin) ? "" : " ± " + Margin.ToString($"F{decimals}", null));

    /// <summary>The 97.5% point of Student's t, by its series in 1/ν.</summary>
    private static double StudentQuantile(int freedom) =>
        1.96 + (2.372 / freedom) + (2.823 / Math.Pow(freedom, 2)) + (2.556 / Math.Pow(freedom, 3));
}
