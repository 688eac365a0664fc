namespace Mtw.Tests;

/// <summary>
/// Two tasks on an orthogonal design, whose least-squares weights are (3, 0.5) and (4, 0), so that fits have closed
/// forms.
/// </summary>
internal static class Orthogonal
{
    public static readonly float[][] Design =
    [
        [1, 1],
        [1, -1],
        [-1, 1],
        [-1, -1],
    ];
    public static readonly float[] A = [3.5f, 2.5f, -2.5f, -3.5f];
    public static readonly float[] B = [4, 4, -4, -4];

    public static MultiTaskModelParameters Fit(MultiTaskOptions options, bool wide, params float[][] labels)
    {
        var ml = Contexts.Create(0);
        options.ConvergenceTolerance = 1e-15;
        options.TaskColumnName = wide ? null : nameof(Views.TaskRow.Task);
        MultiTaskModelParameters model = new MultiTaskRegressionTrainer(ml, options)
            .Fit(wide ? Views.Wide(ml, Design, labels) : Views.ByTask(ml, [.. labels.Select(_ => Design)], labels))
            .Model;
        Assert.True(model.Summary.Converged);
        return model;
    }
}
