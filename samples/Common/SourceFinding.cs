namespace Samples;

/// <summary>
/// Source localisation, which is this library's and not the paper's, on simulated trials: how well it ranks the true
/// features, and whether its probabilities can be believed.
/// </summary>
public static class SourceFinding
{
    /// <summary>Nothing is tuned. Trials run side by side, so a fit takes one thread.</summary>
    public static MultiTaskModelParameters Fit(Trial trial, GroundMetric metric, int seed, bool nonNegative = false)
    {
        var ml = Contexts.Create(seed);
        var options = new SourceLocalizationOptions
        {
            GroundMetric = metric,
            TaskColumnName = nameof(Views.TaskRow.Task),
            FitIntercept = false,
            EnforceNonNegativity = nonNegative,
            NumberOfThreads = 1,
        };
        return ml.Regression.Trainers.SourceLocalization(options).Fit(trial.ToView(ml)).Model;
    }

    /// <summary>Prints a row for each simulation. Fits that did not converge count like the others.</summary>
    /// <param name="simulations">Each draws a trial from a seed.</param>
    /// <param name="trials">How many seeds each gets.</param>
    /// <param name="fit">Localises the sources of a trial with a seed.</param>
    /// <param name="rival">MTW at the best setting of its grid.</param>
    public static void Compare(
        (string Name, Func<int, Trial> Draw)[] simulations,
        int trials,
        Func<Trial, int, MultiTaskModelParameters> fit,
        Func<Trial, MultiTaskModelParameters> rival
    )
    {
        Outcome[][] outcomes = Comparison.Repeat("Sources", simulations, trials, (simulation, seed) =>
        {
            Trial trial = simulation.Draw(seed);
            MultiTaskModelParameters model = fit(trial, seed);
            return new Outcome(
                trial.Auc(model),
                trial.Auc(rival(trial)),
                model.Summary.Converged,
                Claims(model, trial)
            );
        });
        Terminal.PrintTable(
            "Source localisation (ours, not the paper's), untuned, beside MTW tuned with the truth: "
                + $"PR-AUC, {Estimate.Caption(trials)}",
            [
                "Simulation",
                "Ours",
                "MTW",
                "Ours − MTW",
                "Converged",
                "Features over 0.5",
                "Their probability",
                "Share true",
            ],
            simulations.Zip(outcomes, (simulation, own) => Cells(own).Prepend(simulation.Name))
        );
    }

    /// <summary>Each feature of each task that is called a source more likely than not.</summary>
    public static (double Probability, bool IsTrue)[] Claims(MultiTaskModelParameters model, Trial trial) =>
        [
            .. trial
                .Truth.SelectMany(
                    (truth, task) =>
                        model
                            .GetSourceProbabilities(task)
                            .Zip(truth, (probability, weight) => (probability, weight != 0))
                )
                .Where(claim => claim.probability > 0.5),
        ];

    private static string[] Cells(Outcome[] outcomes)
    {
        (double Probability, bool IsTrue)[] claims = [.. outcomes.SelectMany(outcome => outcome.Claims)];
        string Mean(Func<Outcome, double> score) => Estimate.Of(outcomes.Select(score)).Format(3);
        return
        [
            Mean(outcome => outcome.Auc),
            Mean(outcome => outcome.RivalAuc),
            Mean(outcome => outcome.Auc - outcome.RivalAuc),
            $"{outcomes.Count(outcome => outcome.Converged)}",
            $"{claims.Length}",
            claims.Length == 0 ? "" : $"{claims.Average(claim => claim.Probability):F2}",
            claims.Length == 0 ? "" : $"{claims.Average(claim => claim.IsTrue ? 1 : 0):F2}",
        ];
    }

    private sealed record Outcome(
        double Auc,
        double RivalAuc,
        bool Converged,
        (double Probability, bool IsTrue)[] Claims
    );
}
