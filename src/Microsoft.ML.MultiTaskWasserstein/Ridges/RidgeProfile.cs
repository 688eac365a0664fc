namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>How one output is fitted by a least-squares ridge at one strength. All sums are weighted.</summary>
/// <param name="Squares">RSS, the sum of its squared residuals.</param>
/// <param name="Total">Q, which is RSS plus the penalty.</param>
/// <param name="LeftOut">The sum of the squared errors that its rows would have had, each left out of the fit.</param>
/// <param name="Remainder">The mean of 1 − leverage: the fraction of the rows' freedom that the residuals keep.</param>
internal readonly record struct RidgePoint(double Squares, double Total, double LeftOut, double Remainder);

/// <summary>
/// A ridge's fits at each <see cref="RidgeTuner.Strength"/>, and the λ that follows for independent rows.
/// </summary>
/// <param name="Points">For each strength, that of each output.</param>
/// <param name="Freedom">n: the rows, less 1 for a bias.</param>
internal sealed record RidgeProfile(RidgePoint[][] Points, int Freedom)
{
    /// <summary>
    /// The profile is smooth in log λ, so it is interpolated to eight values for each power of ten. λ is rounded to one
    /// of them, so that outputs can share a factorisation.
    /// </summary>
    private const int PartsOfAStep = 8;

    /// <summary>
    /// Each output's λ: the mean of log λ under a likelihood. That is the geometric mean of the evidence and of the
    /// likelihood of the left-out errors, each at its best noise level. Either alone is now and then far off.
    /// </summary>
    /// <param name="jointly">Whether all outputs get one λ.</param>
    public double[] Choose(bool jointly)
    {
        double[][] each = [.. Points[0].Select((_, output) => LogLikelihoods(output))];
        double[] together = [.. each[0].Select((_, part) => each.Average(logs => logs[part]))];
        return Array.ConvertAll(each, logs => MeanStrength(jointly ? together : logs));
    }

    private static double MeanStrength(double[] logs)
    {
        double largest = logs.Max();
        double[] chances = Array.ConvertAll(logs, log => Math.Exp(log - largest));
        double part = chances.Select((chance, at) => chance * at).Sum() / chances.Sum();
        return RidgeTuner.Strength(Math.Round(part) / PartsOfAStep);
    }

    /// <summary>The Catmull-Rom spline through some values, at each part of each step.</summary>
    private static double[] Interpolate(double[] values)
    {
        double At(int part)
        {
            double Near(int offset) => values[Math.Clamp((part / PartsOfAStep) + offset, 0, values.Length - 1)];
            double t = (double)(part % PartsOfAStep) / PartsOfAStep;
            double rise = Near(1) - Near(0);
            (double slope, double nextSlope) = ((Near(1) - Near(-1)) / 2, (Near(2) - Near(0)) / 2);
            return Near(0) + (t * rise) + (t * (1 - t) * (((1 - t) * (slope - rise)) + (t * (rise - nextSlope))));
        }

        return [.. Enumerable.Range(0, ((values.Length - 1) * PartsOfAStep) + 1).Select(At)];
    }

    /// <summary>
    /// Twice the log of the evidence rises by <c>n (RSS / Q − Remainder)</c> for each unit of log λ, so it is the sum
    /// of that slope. Twice the other log is <c>−n log LeftOut</c>. A constant label makes all strengths equal.
    /// </summary>
    private double[] LogLikelihoods(int output)
    {
        double[] Along(Func<RidgePoint, double> value) => Interpolate([.. Points.Select(step => value(step[output]))]);
        double[] slopes = Along(point => (point.Squares / point.Total) - point.Remainder);
        double[] errors = Along(point => Math.Log(point.LeftOut));
        double evidence = 0;
        double[] logs = new double[slopes.Length];
        for (int part = 0; part < logs.Length; part++)
        {
            evidence -= part == 0 ? 0 : Math.Log(10) / PartsOfAStep * (slopes[part - 1] + slopes[part]) / 2;
            logs[part] = Freedom * (evidence - errors[part]) / 4;
        }

        return Array.TrueForAll(logs, double.IsFinite) ? logs : new double[logs.Length];
    }
}
