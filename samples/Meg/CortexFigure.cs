using ScottPlot;

namespace Samples;

/// <summary>The true and the estimated sources of two subjects, on the unfolded cortex seen from the left.</summary>
internal static class CortexFigure
{
    public static void Draw(MegStudy study)
    {
        Trial trial = new SourceSimulation(Subjects: 2, Sources: 3, Shared: 1).Draw(study.Cohort, seed: 0);
        MultiTaskModelParameters mtw = study.BestFit(study.Contenders[0], trial, fine: study.Settings.Full);
        MultiTaskModelParameters lasso = study.BestFit(study.Contenders[^1], trial);
        double[] barycenter =
        [
            .. mtw.PositiveBarycenter!.Zip(mtw.NegativeBarycenter!, (positive, negative) => positive + negative),
        ];
        Plot[] panels =
        [
            Panel(study.Cohort, trial.Truth, 0, "Truth: a disc for one subject, a ring for the other"),
            Panel(study.Cohort, Numbers.Make(2, lasso.GetWeights), 0, $"Lasso, PR-AUC {trial.Auc(lasso):F2}"),
            Panel(study.Cohort, Numbers.Make(2, mtw.GetWeights), 0, $"MTW, PR-AUC {trial.Auc(mtw):F2}"),
            Panel(study.Cohort, [barycenter], 2, "MTW's barycenters"),
        ];
        study.Settings.Save("meg-cortex.png", path => Panels.SavePanels(path, panels, 2, 520, 390));
    }

    /// <summary>A mark's area follows its amplitude. Marks show through the surface.</summary>
    private static Plot Panel(Cohort cohort, IReadOnlyList<double>[] weights, int firstColor, string title)
    {
        var view = CortexView.FromLeft(cohort.Mesh with { Vertices = cohort.Unfolded });
        Plot plot = view.Draw(title);
        double largest = weights.Max(own => own.Max(Math.Abs));
        for (int subject = 0; subject < weights.Length; subject++)
        {
            foreach (
                int vertex in Enumerable
                    .Range(0, weights[subject].Count)
                    .Where(vertex => Math.Abs(weights[subject][vertex]) > 0.02 * largest)
            )
            {
                float size = (float)((14 + (6 * subject)) * Math.Sqrt(Math.Abs(weights[subject][vertex]) / largest));
                plot
                    .Add.Marker(
                        view.Project(vertex),
                        subject == 0 ? MarkerShape.FilledCircle : MarkerShape.OpenCircle,
                        size,
                        Panels.ColorOf(firstColor + subject)
                    )
                    .MarkerLineWidth = 2;
            }
        }

        return plot;
    }
}
