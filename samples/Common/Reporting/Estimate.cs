namespace Samples;

/// <summary>A mean over trials, with the half-width of its 95% confidence interval (NaN for a single trial).</summary>
public readonly record struct Estimate(double Mean, double Margin)
{
    public static Estimate Of(IEnumerable<double> trials)
    {
        double[] values = [.. trials];
        double mean = values.Average();
        double variance = values.Sum(value => (value - mean) * (value - mean)) / (values.Length - 1);
        return new(mean, StudentQuantile(values.Length - 1) * Math.Sqrt(variance / values.Length));
    }

    public string Format(int decimals) =>
        Mean.ToString($"F{decimals}", null)
        + (double.IsNaN(Margin) ? "" : " ± " + Margin.ToString($"F{decimals}", null));

    /// <summary>The 97.5% point of Student's t: tabulated where the series in 1/ν is poor.</summary>
    private static double StudentQuantile(int freedom) =>
        freedom switch
        {
            1 => 12.706,
            2 => 4.303,
            3 => 3.182,
            _ => 1.96 + (2.372 / freedom) + (2.823 / Math.Pow(freedom, 2)) + (2.556 / Math.Pow(freedom, 3)),
        };
}
