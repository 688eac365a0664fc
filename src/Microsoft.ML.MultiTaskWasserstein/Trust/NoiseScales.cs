namespace Microsoft.ML.MultiTaskWasserstein.Trust;

/// <summary>
/// The size of each task's residuals of one target, shrunk toward the common size by empirical Bayes. The log of a mean
/// of n squares is too low by about 1 / n, and has a variance of about 2 / n + 2 / n². Any further variance between the
/// tasks is real, and says how far each may keep its own size.
/// </summary>
internal sealed class NoiseScales
{
    private readonly double[] _sums;
    private readonly int[] _counts;
    private readonly double _floor;
    private readonly double _commonLog;
    private readonly double _betweenTasks;

    /// <param name="residuals">Of each task. A task may have none.</param>
    public NoiseScales(double[][] residuals)
    {
        _sums = Array.ConvertAll(residuals, own => own.Sum(residual => residual * residual));
        _counts = Array.ConvertAll(residuals, own => own.Length);
        _floor = Math.Max(1e-100, 1e-12 * _sums.Sum() / Math.Max(1, _counts.Sum()));
        (double Log, double Variance)[] seen = [.. _sums.Zip(_counts, Estimate).Where((_, task) => _counts[task] > 0)];
        _commonLog = seen.Select(task => task.Log).DefaultIfEmpty().Average();
        _betweenTasks =
            seen.Length > 1
                ? Math.Max(
                    0,
                    (seen.Sum(task => Math.Pow(task.Log - _commonLog, 2)) / (seen.Length - 1))
                        - seen.Average(task => task.Variance)
                )
                : 0;
    }

    public double Of(int task) => Shrunk(_sums[task], _counts[task]);

    /// <summary>A residual's size in the unit that its task's other residuals give, as a new row's would be.</summary>
    public double Standardized(int task, double residual) =>
        Math.Abs(residual) / Shrunk(_sums[task] - (residual * residual), _counts[task] - 1);

    private (double Log, double Variance) Estimate(double sum, int count) =>
        (Math.Log(Math.Max(_floor, sum / count)) + (1.0 / count), (2.0 / count) + (2.0 / count / count));

    private double Shrunk(double sum, int count)
    {
        (double own, double variance) = count > 0 ? Estimate(sum, count) : (_commonLog, 1);
        return Math.Exp((_commonLog + ((own - _commonLog) * _betweenTasks / (_betweenTasks + variance))) / 2);
    }
}
