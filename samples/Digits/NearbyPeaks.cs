namespace Samples;

/// <summary>What transport is for, in one picture: tasks whose few weights are near each other.</summary>
internal static class NearbyPeaks
{
    private const int Features = 120;

    public static void Run(SampleSettings settings)
    {
        var simulation = new PeakSimulation([Features], Tasks: 6, Rows: 15, Peaks: 3, Jitter: 2, Correlation: 0);
        Console.WriteLine(
            $"\nDigits are no case for transport, and this is: {simulation.Tasks} tasks with {simulation.Rows} rows "
                + $"each use {simulation.Peaks} of {Features} features on a line, each task at slightly other places."
        );
        Trial trial = simulation.Draw(seed: 0);
        MultiTaskModelParameters Fit(MultiTaskOptions options)
        {
            MLContext ml = Contexts.Create(0);
            options.TaskColumnName = nameof(Views.TaskRow.Task);
            return new MultiTaskRegressionTrainer(ml, options).Fit(trial.ToView(ml)).Model;
        }

        Row RowOf(string name, MultiTaskModelParameters model) =>
            new(name, Numbers.Make(simulation.Tasks, model.GetWeights), simulation.Error(trial, model));

        MultiTaskModelParameters mtw = Fit(new MultiTaskWassersteinOptions { GroundMetric = simulation.Geometry() });
        Row[] rows =
        [
            new("The truth", trial.Truth, simulation.Error(trial, trial.Truth, new double[simulation.Tasks])),
            RowOf("Lasso", Fit(new LassoOptions())),
            RowOf("Group Lasso", Fit(new GroupLassoOptions())),
            RowOf("MTW", mtw),
        ];
        Terminal.PrintTable(
            "On new rows, with no settings (lower is better)",
            ["Weights", "Error, √(1 − R²)"],
            rows.Select(row => new[] { row.Name, $"{row.Error:F2}" })
        );
        Console.WriteLine(mtw.Explain());

        double[] barycenter = [.. mtw.PositiveBarycenter!.Zip(mtw.NegativeBarycenter!, (plus, minus) => plus - minus)];
        settings.Save("peaks.png", path =>
            Panels.SavePanels(
                path,
                [
                    .. rows.Select(row =>
                        Figures.Map(
                            [.. row.Weights.SelectMany(own => own)],
                            Features,
                            $"{row.Name}: error {row.Error:F2}"
                        )
                    ),
                    Figures.Map(barycenter, Features, "MTW's barycenter"),
                ],
                columns: 1,
                panelWidth: 900,
                panelHeight: 104
            )
        );
        Console.WriteLine("That picture has a row of weights for each task: red is above 0, and blue below.");
    }

    private sealed record Row(string Name, IReadOnlyList<double>[] Weights, double Error);
}
