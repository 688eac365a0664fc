namespace Samples;

/// <summary>One of the models that the paper compares.</summary>
public sealed record Contender(string Name, Func<MultiTaskOptions> NewOptions)
{
    /// <summary>Finer than a ranking of the weights can tell, and faster than the default.</summary>
    private const double RecoveryTolerance = 1e-5;

    public static Contender[] All(GroundMetric metric) =>
        [
            new("MTW", () => new MultiTaskWassersteinOptions { GroundMetric = metric }),
            new("Dirty", () => new DirtyModelOptions()),
            new("MLL", () => new MultiLevelLassoOptions()),
            new("Lasso", () => new LassoOptions()),
        ];

    /// <summary>A trainer for a <see cref="Trial"/>. Trials run side by side, so each fit takes one thread.</summary>
    public MultiTaskRegressionTrainer ForRecovery(MLContext ml, Action<MultiTaskOptions>? adjust = null)
    {
        MultiTaskOptions options = NewOptions();
        options.TaskColumnName = nameof(Views.TaskRow.Task);
        options.FitIntercept = false;
        options.ConvergenceTolerance = RecoveryTolerance;
        options.NumberOfThreads = 1;
        adjust?.Invoke(options);
        return new(ml, options);
    }
}
