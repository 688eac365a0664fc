using ScottPlot;

namespace Samples;

/// <summary>The paper's first experiment. Each model gets its best PR-AUC over a grid.</summary>
internal static class ImageExperiment
{
    private const int Side = ImageSimulation.Side;

    private static readonly GroundMetric Pixels = GroundMetric.Grid(Side, Side);
    private static readonly Contender[] Contenders = Contender.All(Pixels);

    /// <summary>
    /// A pixel in the middle of a block has a longer column than one at its edge, so an ℓ1 term favours it.
    /// <paramref name="standardize"/> removes that for all models alike.
    /// </summary>
    public static void CompareOverlaps(SampleSettings settings, bool standardize)
    {
        (string title, string figure) = standardize
            ? ("Images, standardised", "images-standardized.png")
            : ("Images", "images-overlap.png");
        int[] shared = [.. Enumerable.Range(0, ImageSimulation.Sources + 1)];
        var comparison = new Comparison(
            Array.ConvertAll(shared, count => $"{100 * count / ImageSimulation.Sources}%"),
            Array.ConvertAll(Contenders, contender => contender.Name),
            Comparison.Repeat(title, shared, settings.Trials, (count, seed) =>
            {
                Trial trial = ImageSimulation.Draw(count, seed);
                return Array.ConvertAll(Contenders, contender =>
                    trial.Auc(BestFit(contender, trial, settings.Full, standardize))
                );
            })
        );
        comparison.Print($"{title}: PR-AUC, best over each model's grid", "Overlap", decimals: 3);
        settings.Save(figure, path =>
            Figures
                .Curves(comparison, $"{title}: best over each model's grid", "Overlap of the supports", "PR-AUC")
                .SavePng(path, 640, 480)
        );
    }

    /// <summary>Not in the paper. MTW gets standardised columns, with which it does better.</summary>
    public static void FindSources(SampleSettings settings) =>
        SourceFinding.Compare(
            Array.ConvertAll([0, 2, 4], (int shared) =>
                (
                    $"{100 * shared / ImageSimulation.Sources}% overlap",
                    (Func<int, Trial>)(seed => ImageSimulation.Draw(shared, seed))
                )
            ),
            settings.Trials,
            (trial, seed) => SourceFinding.Fit(trial, Pixels, seed, nonNegative: true),
            trial => BestFit(Contenders[0], trial, settings.Full, standardize: true)
        );

    public static void DrawMaps(SampleSettings settings)
    {
        Trial trial = ImageSimulation.Draw(shared: 0, seed: 0);
        MultiTaskModelParameters mtw = BestFit(Contenders[0], trial, settings.Full, standardize: true);
        MultiTaskModelParameters lasso = BestFit(Contenders[^1], trial, settings.Full, standardize: true);
        Plot[] panels =
        [
            Dots(trial.Truth, "Truth: one colour for each task"),
            Dots(Numbers.Make(trial.Truth.Length, lasso.GetWeights), $"Lasso, PR-AUC {trial.Auc(lasso):F2}"),
            Dots(Numbers.Make(trial.Truth.Length, mtw.GetWeights), $"MTW, PR-AUC {trial.Auc(mtw):F2}"),
            Figures.Map(mtw.PositiveBarycenter!, Side, "MTW's barycenter"),
        ];
        settings.Save("images-maps.png", path => Panels.SavePanels(path, panels, panels.Length, 290, 318));
    }

    /// <summary>
    /// A quick run takes each trainer's own candidates. A full one takes grids nearer the paper's in size; the Dirty
    /// model's own is.
    /// </summary>
    private static MultiTaskModelParameters BestFit(Contender contender, Trial trial, bool fine, bool standardize)
    {
        var ml = Contexts.Create(0);
        IDataView data = trial.ToView(ml);
        MultiTaskTrainer trainer = contender.ForRecovery(ml, options =>
            (options.EnforceNonNegativity, options.StandardizeFeatures) = (true, standardize)
        );
        MultiTaskPenalties largest = trainer.GetLargestPenalties(data);
        return trial.BestFit(
            trainer,
            data,
            !fine
                ? null
                : contender.NewOptions() switch
                {
                    MultiTaskWassersteinOptions => Numbers
                        .Geometric(10, 0.01, 10)
                        .SelectMany(
                            _ => Numbers.Geometric(0.5, 0.005, 12),
                            (transport, l1) =>
                                new MultiTaskPenalties
                                {
                                    TransportRegularization = transport * largest.L1Regularization,
                                    L1Regularization = l1 * largest.L1Regularization,
                                }
                        ),
                    LassoOptions => Numbers
                        .Geometric(1, 0.003, 100)
                        .Select(l1 => new MultiTaskPenalties { L1Regularization = l1 * largest.L1Regularization }),
                    MultiLevelLassoOptions => Numbers
                        .Geometric(1, 0.0002, 40)
                        .Select(m => new MultiTaskPenalties
                        {
                            MultiLevelRegularization = m * largest.MultiLevelRegularization,
                        }),
                    _ => null,
                }
        );
    }

    /// <summary>A dot's area follows its weight. The tasks' dots are a little apart within a pixel.</summary>
    private static Plot Dots(IReadOnlyList<double>[] weights, string title)
    {
        var plot = new Plot();
        plot.DataBackground.Color = Color.FromHex("#f7f7f7");
        double largest = weights.Max(own => own.Max());
        for (int task = 0; task < weights.Length; task++)
        {
            foreach (
                int pixel in Enumerable.Range(0, Side * Side).Where(pixel => weights[task][pixel] > 0.02 * largest)
            )
            {
                (double down, double right) = Math.SinCos(Math.Tau * task / weights.Length);
                float size = (float)(13 * Math.Sqrt(weights[task][pixel] / largest));
                plot.Add.Marker(
                    (pixel % Side) + (0.2 * right),
                    -(pixel / Side) + (0.2 * down),
                    MarkerShape.FilledCircle,
                    size,
                    Panels.ColorOf(task).WithAlpha(0.8)
                );
            }
        }

        plot.Axes.SetLimits(-0.5, Side - 0.5, 0.5 - Side, 0.5);
        return Panels.Bare(plot, title);
    }
}
