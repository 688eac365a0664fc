namespace Samples;

/// <summary>What estimating the noise levels and reweighting bring, when subjects' noise differs fivefold.</summary>
internal static class NoiseExperiment
{
    private const double NoiseRatio = 5;

    /// <summary>Weight within this many millimetres of a true source counts towards its amplitude.</summary>
    private const double Neighborhood = 10;

    /// <summary>A weight above this share of its subject's largest counts as a source.</summary>
    private const double Visible = 0.01;

    public static void Run(MegStudy study)
    {
        GroundMetric millimetres = study.Cohort.Millimetres;
        (Contender Model, bool Noise, bool Reweight)[] variants =
        [
            .. from model in (Contender[])[study.Contenders[0], study.Contenders[^1]]
            from reweight in (bool[])[false, true]
            from noise in (bool[])[false, true]
            select (model, noise, reweight),
        ];
        double[][][] results = Comparison.Repeat("Noise", variants, study.Settings.Trials, (variant, seed) =>
        {
            Trial trial = new SourceSimulation(Subjects: 3, Sources: 4, Shared: 2) { NoiseRatio = NoiseRatio }.Draw(
                study.Cohort,
                seed
            );
            return Measure(trial, study.BestFit(variant.Model, trial, variant.Noise, variant.Reweight), millimetres);
        });

        int[] decimals = [3, 1, 1, 1, 2, 2];
        Terminal.PrintTable(
            "3 subjects, 4 sources, 50% overlap, noise levels 1 : 2.2 : 5, at the best PR-AUC over each grid: "
                + Estimate.Caption(study.Settings.Trials),
            [
                "Model",
                "PR-AUC",
                "Amplitude error (%)",
                "Localisation error (mm)",
                "False sources",
                "σ found / true, cleanest",
                "σ found / true, noisiest",
            ],
            variants.Zip(results, (variant, trials) =>
                decimals
                    .Select(
                        (places, measure) =>
                            double.IsNaN(trials[0][measure])
                                ? ""
                                : Estimate.Of(trials.Select(trial => trial[measure])).Format(places)
                    )
                    .Prepend(
                        variant.Model.Name
                            + (variant.Noise ? " + noise levels" : "")
                            + (variant.Reweight ? " + reweighting" : "")
                    )
            )
        );
    }

    private static double[] Measure(Trial trial, MultiTaskModelParameters model, GroundMetric millimetres)
    {
        int[] vertices = [.. Enumerable.Range(0, model.FeatureCount)];
        var subjects = trial
            .Truth.Select(
                (truth, subject) =>
                {
                    IReadOnlyList<double> weights = model.GetWeights(subject);
                    int[] sources = Array.FindAll(vertices, vertex => truth[vertex] != 0);
                    int[] ranked = [.. vertices.OrderByDescending(vertex => Math.Abs(weights[vertex]))];
                    double Gathered(int source) =>
                        vertices
                            .Where(vertex => millimetres.GetCost(vertex, source) <= Neighborhood)
                            .Sum(vertex => weights[vertex]);
                    return (
                        Amplitude: 100 * sources.Average(source => Math.Abs((Gathered(source) / truth[source]) - 1)),
                        Distance: sources.Average(source =>
                            ranked[..sources.Length].Min(vertex => millimetres.GetCost(vertex, source))
                        ),
                        False: vertices.Count(vertex =>
                            truth[vertex] == 0 && Math.Abs(weights[vertex]) > Visible * Math.Abs(weights[ranked[0]])
                        )
                    );
                }
            )
            .ToArray();
        return
        [
            trial.Auc(model),
            subjects.Average(subject => subject.Amplitude),
            subjects.Average(subject => subject.Distance),
            subjects.Average(subject => subject.False),
            model.NoiseLevels?[0] / trial.NoiseLevels[0] ?? double.NaN,
            model.NoiseLevels?[^1] / trial.NoiseLevels[^1] ?? double.NaN,
        ];
    }
}
