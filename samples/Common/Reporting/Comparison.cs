namespace Samples;

/// <summary>A score of several models, in several settings, over the same trials.</summary>
/// <param name="Settings">The name of each setting.</param>
/// <param name="Models">The name of each model.</param>
/// <param name="Scores">By setting, then trial, then model.</param>
public sealed record Comparison(string[] Settings, string[] Models, double[][][] Scores)
{
    /// <summary>Runs every trial of every setting. The results are by setting, then trial.</summary>
    public static TResult[][] Repeat<TSetting, TResult>(
        string label,
        TSetting[] settings,
        int trials,
        Func<TSetting, int, TResult> run
    ) =>
        [
            .. ProgressBar
                .Map(
                    label,
                    [
                        .. settings.SelectMany(
                            setting => Enumerable.Range(0, trials),
                            (setting, trial) => (setting, trial)
                        ),
                    ],
                    job => run(job.setting, job.trial)
                )
                .Chunk(trials),
        ];

    public Estimate Of(int setting, int model) => Estimate.Of(Scores[setting].Select(trial => trial[model]));

    /// <summary>
    /// The last column sets the first model against its closest rival, trial by trial, which is a sharper test than two
    /// intervals.
    /// </summary>
    public void Print(string title, string settingName, int decimals, bool lowerIsBetter = false) =>
        Terminal.PrintTable(
            $"{title}: {Estimate.Caption(Scores[0].Length)}",
            [settingName, .. Models, $"{Models[0]} − best other"],
            Settings.Select(
                (name, setting) =>
                {
                    int rival = Enumerable
                        .Range(1, Models.Length - 1)
                        .MaxBy(model => (lowerIsBetter ? -1 : 1) * Of(setting, model).Mean);
                    Estimate lead = Estimate.Of(Scores[setting].Select(trial => trial[0] - trial[rival]));
                    return (string[])
                        [
                            name,
                            .. Models.Select((_, model) => Of(setting, model).Format(decimals)),
                            lead.Format(decimals),
                        ];
                }
            )
        );
}
